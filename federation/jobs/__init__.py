"""Slow work that the administrator starts from the desk, and that a worker then does."""
