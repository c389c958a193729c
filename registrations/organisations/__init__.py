"""Models and queries for accounts, organisations, roles, API keys and invitations.

The services that change them are in `registrations.accounts`.
"""
