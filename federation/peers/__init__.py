"""Replication between administrators by the signed log, which docs/protocol.md specifies.

`publish` serves our journal as a log. `pull` fetches and checks a peer's log, and `apply` turns
its entries into our copies. `services` manages the list of peers.
"""
