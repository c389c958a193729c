"""Counts of devices' requests, for the Commission's dashboard and for fees (47 CFR 15.714)."""
