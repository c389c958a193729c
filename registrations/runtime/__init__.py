"""The data that each process keeps in memory to answer look-ups.

That is the rule engine with its zones, the registered fixed devices, and the credentials that
have passed their checks. Each is refreshed when the journal's state row shows a change.
"""
