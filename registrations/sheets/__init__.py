"""Registering from a spreadsheet.

`files` reads a file into tabs of text. `tables` finds the list among them, with `header_rows` for
its headings, `placing` for what each column is, and `statements` for its units, datum and zone.
`row_reading`, `layouts`, `cells` and `schedules` turn a row into the fields that the API takes,
and `rows` validates and saves it. `services` runs those steps for an `Upload`.
"""
