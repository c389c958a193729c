"""The stations and terrain that an administrator loads."""
