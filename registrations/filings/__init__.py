"""Registrations: what owners file, and copies of what was filed with peers."""
