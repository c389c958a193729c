"""The device models that the Commission has certified (47 CFR 15.713(j)(2))."""
