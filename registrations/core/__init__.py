"""Code that every app shares: errors, serializer fields, timestamps, hashes and SQL helpers."""
