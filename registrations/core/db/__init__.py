"""Database helpers that know nothing about registrations: locks, bulk inserts and raw reads."""
