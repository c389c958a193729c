"""The web pages. Views only translate; the rules are in the services."""
