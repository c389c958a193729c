"""The Django apps that record what is protected, and at whose request."""
