"""The steps that apply orders. The caller holds the journal's lock."""
