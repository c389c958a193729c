"""Parsers for each file format. They return records, and write nothing to the database."""
