"""Database helpers that know nothing about registrations: locks and bulk inserts."""
