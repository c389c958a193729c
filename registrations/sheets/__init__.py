"""Registering from a spreadsheet, a registration a row."""
