"""Claims that a record is wrong, and what its holder did about them (47 CFR 15.715(i))."""
