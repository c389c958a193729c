"""The hash-chained log of every change: the audit trail, and the source of replication."""
