"""The subcommands of ``tvws``, as Django management commands, and their base classes."""
