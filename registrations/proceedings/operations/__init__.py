"""The steps that open, change and close proceedings. The caller holds the journal's lock."""
