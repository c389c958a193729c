"""Imports of the FCC's files and of terrain. docs/imports.md describes them for operators.

`refresh` decides when a file is due, and `fetch` downloads it. `load` recognises a downloaded or
saved file and passes it to one of the `readers`. `runs` applies the result and records the attempt.
"""
