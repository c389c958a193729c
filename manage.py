#!/usr/bin/env python3
"""Runs the ``tvws`` command from a checkout, under the name that Django projects use."""

from portal.cli import main

if __name__ == "__main__":
    main()
