"""One module for each subcommand. A command reads arguments, calls services and prints."""
