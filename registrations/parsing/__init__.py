"""Parsers for what people type, paste and upload: positions, channels, times and calendars.

Input that could mean two things is refused with `UnreadableError`, never guessed at.
"""
