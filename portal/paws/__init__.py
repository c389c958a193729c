"""The Protocol to Access White-Space databases, RFC 7545."""
