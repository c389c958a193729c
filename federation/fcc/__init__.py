"""Readers of the FCC's files, and of terrain."""
