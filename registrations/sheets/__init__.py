"""Registering from a spreadsheet, with one registration in each row.

`files` reads a file into grids of text, and `tables` finds the headings and rows, using `columns`.
`layouts` and `cells` turn a row into the fields that the API takes, and `rows` validates and saves
it. `services` runs those steps for an `Upload`.
"""
