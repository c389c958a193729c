"""JSON under /api/v1/. Views only translate; the rules are in the services."""
