"""Runs the ``tvws`` command as ``python -m portal``."""

from portal.cli import main

main()
