"""Export and restore of the whole database, as a backup or for a successor (47 CFR 15.715(j)).

See docs/handover.md.
"""
