"""Services that change accounts, API keys and teams, and that transfer registrations.

Accounts and keys never enter the journal, because the journal is published.
"""
