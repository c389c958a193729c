"""Asking a peer of either protocol over HTTP. What it sends back is bounded in size and time."""

import ipaddress
import ssl
import time
import zlib
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from urllib.parse import urlsplit

import httpx

from federation.errors import NotAcceptedError, UnreachableError, UntrustworthyError

_TIMEOUT = httpx.Timeout(20, connect=5)
# One worker serves every peer, so one that dribbles must not hold it for ever.
_GRACE_SECONDS, _SLOWEST_BYTES_PER_SECOND = 30, 100_000
_PIECE_BYTES = 1 << 16


def is_loopback(host: str | None) -> bool:
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return host == "localhost"


def session_for(url: str) -> httpx.Client:
    # The environment's proxy is for the outside world only.
    outside = not is_loopback(urlsplit(url).hostname)
    return httpx.Client(
        timeout=_TIMEOUT,
        verify=_tls(),
        trust_env=outside,
        follow_redirects=False,
        headers={"Accept-Encoding": "gzip"},
    )


@cache
def _tls() -> ssl.SSLContext:
    """Reading the certificates takes longer than a whole pull."""
    return httpx.create_ssl_context()


def chunks(session: httpx.Client, request: httpx.Request, max_bytes: int) -> Iterator[bytes]:
    started, size, url = time.monotonic(), 0, request.url.copy_with(userinfo=b"", query=None)
    try:
        with closing(session.send(request, stream=True)) as reply:
            if reply.status_code == httpx.codes.UNAUTHORIZED:
                raise NotAcceptedError(f"{url} does not accept us.")
            if not reply.is_success:
                raise UnreachableError(f"{url} answered with HTTP {reply.status_code}.")
            for chunk in _unpacked(reply):
                if (size := size + len(chunk)) > max_bytes:
                    raise UntrustworthyError(f"{url} is over {max_bytes:,} bytes.")
                if time.monotonic() - started > _GRACE_SECONDS + size / _SLOWEST_BYTES_PER_SECOND:
                    raise UnreachableError(f"{url} is sending too slowly.")
                yield chunk
    except (httpx.HTTPError, zlib.error) as error:
        cause = str(error) or type(error).__name__
        raise UnreachableError(f"{url} could not be reached: {cause}") from None


def _unpacked(reply: httpx.Response) -> Iterator[bytes]:
    """A piece at a time: httpx would unpack all that it has read, through every layer, at once."""
    encoding = reply.headers.get("Content-Encoding", "identity").lower()
    if encoding == "identity":
        yield from reply.iter_raw()
        return
    if encoding != "gzip":
        raise UntrustworthyError("It packed its answer in a way that we did not ask for.")
    inflater = zlib.decompressobj(wbits=31)
    for packed in reply.iter_raw():
        yield inflater.decompress(packed, _PIECE_BYTES)
        while not inflater.eof and (
            more := inflater.decompress(inflater.unconsumed_tail, _PIECE_BYTES)
        ):
            yield more
        if inflater.eof:
            return
