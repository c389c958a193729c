"""Checks on registrations. They read the database but never write to it.

`drafts` is the way in: it turns input into a checked record. Impossible input raises
`InvalidError`, and doubtful input gets one of the `flags`.
"""
