"""The processes of a running administrator, and built-in stand-ins for Redis and a mail server."""
