"""The hashes that make a journal provable. docs/federation.md specifies them for peers."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any


def canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)


def hash_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def digest_with(digest: str, *, added: Iterable[str], removed: Iterable[str] = ()) -> str:
    """The sum of the hashes of every record's latest entry, so a change costs one step."""
    total = int(digest, 16) + sum(int(h, 16) for h in added) - sum(int(h, 16) for h in removed)
    return f"{total % 2**256:064x}"
