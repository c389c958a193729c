"""Requests to a peer. Routes are built from numbers and hashes, and redirects are not followed."""

import hashlib
import ipaddress
import time
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Any
from urllib.parse import urlsplit

import httpx
from django.conf import settings

from federation.peers.errors import UnreachableError, UntrustworthyError
from federation.peers.messages import PREFIX, request_token
from federation.peers.models import Peer

_MAX_HEAD_BYTES = 100_000
_TIMEOUT = httpx.Timeout(20, connect=5)
# One worker serves every peer, so one that dribbles must not hold it for ever.
_GRACE_SECONDS, _SLOWEST_BYTES_PER_SECOND = 30, 100_000


def is_loopback(host: str | None) -> bool:
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return host == "localhost"


class Client:
    def __init__(self, peer: Peer) -> None:
        self._peer = peer
        # The environment's proxy is for the outside world only.
        outside = not is_loopback(urlsplit(peer.url).hostname)
        self._http = httpx.Client(timeout=_TIMEOUT, trust_env=outside, follow_redirects=False)

    def __enter__(self) -> "Client":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        self._http.close()

    def head(self) -> str:
        return b"".join(self._chunks("GET", "head", _MAX_HEAD_BYTES)).decode(errors="replace")

    def nudge(self) -> None:
        b"".join(self._chunks("POST", "nudge", _MAX_HEAD_BYTES))

    def download(self, route: str, listing: dict[str, Any], folder: Path) -> Path:
        path, digest = folder / route.replace("/", "-"), hashlib.sha256()
        with path.open("wb") as stream:
            for chunk in self._chunks("GET", route, listing["size"]):
                digest.update(chunk)
                stream.write(chunk)
        if digest.hexdigest() != listing["sha256"]:
            raise UntrustworthyError(f"Its {route} does not have the hash that its head names.")
        return path

    def _chunks(self, method: str, route: str, max_bytes: int) -> Iterator[bytes]:
        peer = self._peer
        headers = {
            "Authorization": f"Bearer {request_token(peer, route)}",
            "Accept-Encoding": "gzip",
        }
        started, size = time.monotonic(), 0
        try:
            with self._http.stream(method, f"{peer.url}/{PREFIX}{route}", headers=headers) as reply:
                self._require_success(reply)
                for chunk in reply.iter_bytes():
                    size += len(chunk)
                    if size > max_bytes:
                        raise UntrustworthyError(f"Its {route} is over {max_bytes:,} bytes.")
                    allowed = _GRACE_SECONDS + size / _SLOWEST_BYTES_PER_SECOND
                    if time.monotonic() - started > allowed:
                        raise UnreachableError(f"{peer.url} is sending too slowly.")
                    yield chunk
        except httpx.HTTPError as error:
            cause = str(error) or type(error).__name__
            raise UnreachableError(f"{peer.url} could not be reached: {cause}") from None

    def _require_success(self, reply: httpx.Response) -> None:
        if reply.status_code == httpx.codes.UNAUTHORIZED:
            raise UnreachableError(
                f"{self._peer.url} does not accept us. It must add {settings.TVWS_CODE}'s card "
                "(“tvws peer card” here, “tvws peer add” there), and our clocks must agree "
                "within 5 minutes."
            )
        if not reply.is_success:
            raise UnreachableError(f"{reply.url} answered with HTTP {reply.status_code}.")
