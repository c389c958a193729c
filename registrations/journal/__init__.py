"""The hash-chained log of every change: audit trail, history and source of replication."""
