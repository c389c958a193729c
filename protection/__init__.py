"""The TV white space rule (47 CFR 15.701 to 15.717) as plain Python and numpy."""
