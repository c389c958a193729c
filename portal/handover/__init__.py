"""The whole database as one file, for a successor (47 CFR 15.715(j)). See docs/handover.md."""
