"""The JSON API under /api/v1/. Its views only translate; the rules are in the services.

The docstrings of views and serializers are published in the OpenAPI schema.
"""
