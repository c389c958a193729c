"""The canonical JSON and the hashes that let a peer verify a journal. See docs/protocol.md."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any


def canonical(value: Any) -> str:
    """Return the one JSON spelling of `value` that is hashed and signed."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)


def hash_of(text: str) -> str:
    """Return the SHA-256 of `text`, in hexadecimal."""
    return hashlib.sha256(text.encode()).hexdigest()


def digest_with(digest: str, *, added: Iterable[str], removed: Iterable[str] = ()) -> str:
    """Return `digest` with some entries' hashes added and others removed.

    A digest is the sum of the hashes of every record's latest entry. Because it is a sum, changing
    one record does not mean reading all the others.
    """
    total = int(digest, 16)
    total += sum(int(entry_hash, 16) for entry_hash in added)
    total -= sum(int(entry_hash, 16) for entry_hash in removed)
    return f"{total % 2**256:064x}"
