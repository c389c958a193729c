"""The signed log that administrators exchange. docs/federation.md specifies it."""
