"""Data that each release stored, and tests that the current code still reads all of it.

Each version's folder holds a home, an export, a signed log, and `held.json`, which lists what they
contain. Never edit those files. The private keys in them are for these tests only.
"""
