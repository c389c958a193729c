"""The checks on a registration that depend on who files it, and on what else is registered.

`screen.Screening` runs them all. Every filing is screened as it is created, and again at each
transition that leaves it open, under the journal's lock. The checks themselves write nothing.
"""
