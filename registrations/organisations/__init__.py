"""Accounts, their organisations and roles, and API keys."""
