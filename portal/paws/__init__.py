"""PAWS (RFC 7545), the JSON-RPC protocol by which devices ask for channels, served at /paws."""
