"""HTTP requests to peers of either protocol, with limits on an answer's size and duration.

httpx is imported inside the functions, because most commands never contact a peer.
"""

from __future__ import annotations

import ipaddress
import time
import zlib
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from http import HTTPStatus
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from federation.errors import NotAcceptedError, UnreachableError, UntrustworthyError

if TYPE_CHECKING:
    import ssl

    import httpx

_TIMEOUT_SECONDS = 20
_CONNECT_TIMEOUT_SECONDS = 5
# A peer that sends a few bytes at a time never times out, and would occupy a thread for ever.
# After the grace period, it must therefore keep up a minimum rate.
_GRACE_SECONDS = 30
_SLOWEST_BYTES_PER_SECOND = 100_000
_CHUNK_BYTES = 1 << 16
_GZIP_WINDOW_BITS = 16 + zlib.MAX_WBITS


def is_loopback(host: str | None) -> bool:
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return host == "localhost"


def session_for(url: str) -> httpx.Client:
    """Return a client for the peer at this URL. It does not follow redirects."""
    import httpx

    return httpx.Client(
        timeout=httpx.Timeout(_TIMEOUT_SECONDS, connect=_CONNECT_TIMEOUT_SECONDS),
        verify=tls_context(),
        # A proxy that is set in the environment cannot reach this machine's loopback.
        trust_env=not is_loopback(urlsplit(url).hostname),
        follow_redirects=False,
        headers={"Accept-Encoding": "gzip"},
    )


@cache
def tls_context() -> ssl.SSLContext:
    """Return one shared context, since reading the CA certificates takes longer than a pull."""
    import httpx

    return httpx.create_ssl_context()


def stream_body(session: httpx.Client, request: httpx.Request, max_bytes: int) -> Iterator[bytes]:
    """Send the request, and yield the response's decompressed body in chunks.

    Raise a `PeerError` if the request fails, or the body is too large or too slow.
    """
    import httpx

    # Error messages are public, so they leave out the URL's credentials and query.
    url = request.url.copy_with(userinfo=b"", query=None)
    started = time.monotonic()
    size = 0
    try:
        with closing(session.send(request, stream=True)) as response:
            if response.status_code == HTTPStatus.UNAUTHORIZED:
                raise NotAcceptedError(f"{url} does not accept us.")
            if not response.is_success:
                raise UnreachableError(f"{url} answered with HTTP {response.status_code}.")
            for chunk in _decompress(response):
                size += len(chunk)
                if size > max_bytes:
                    raise UntrustworthyError(f"{url} is over {max_bytes:,} bytes.")
                if time.monotonic() - started > _GRACE_SECONDS + size / _SLOWEST_BYTES_PER_SECOND:
                    raise UnreachableError(f"{url} is sending too slowly.")
                yield chunk
    except (httpx.HTTPError, zlib.error) as error:
        cause = str(error) or type(error).__name__
        raise UnreachableError(f"{url} could not be reached: {cause}") from None


def _decompress(response: httpx.Response) -> Iterator[bytes]:
    """Yield the body in small chunks, undoing at most one layer of gzip.

    httpx would inflate all that it has read at once, so a small answer could fill the memory.
    """
    encoding = response.headers.get("Content-Encoding", "identity").lower()
    if encoding == "identity":
        yield from response.iter_raw()
        return
    if encoding != "gzip":
        raise UntrustworthyError("It packed its answer in a way that we did not ask for.")
    inflater = zlib.decompressobj(wbits=_GZIP_WINDOW_BITS)
    for compressed in response.iter_raw():
        yield inflater.decompress(compressed, _CHUNK_BYTES)
        while not inflater.eof:
            chunk = inflater.decompress(inflater.unconsumed_tail, _CHUNK_BYTES)
            if not chunk:
                break
            yield chunk
        if inflater.eof:
            return
