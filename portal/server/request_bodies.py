"""WSGI middleware that makes up for the ways in which Django and granian handle request bodies."""

import io
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from django.core.handlers.wsgi import LimitedStream

Environ = dict[str, Any]
Application = Callable[[Environ, Any], Iterable[bytes]]

_CHUNK_BYTES = 64 * 1024


def with_whole_bodies(application: Application, *, max_bytes: int) -> Application:
    """Wrap an application so that each request's body is read to its end before the response.

    granian closes a keep-alive connection, without saying so, if part of the body is still to
    arrive when the response is sent. That happens when a POST is refused unread, and it fails the
    client's next request. A body over `max_bytes` is not read: its response says
    `Connection: close` instead.
    """

    def wrapped(environ: Environ, start_response: Any) -> Iterable[bytes]:
        if "HTTP_TRANSFER_ENCODING" in environ and not environ.get("CONTENT_LENGTH"):
            _buffer_chunked_body(environ, max_bytes)
        length = _content_length(environ)
        if length > max_bytes:
            return application(environ, _with_connection_close(start_response))
        if not length:
            return application(environ, start_response)
        body = LimitedStream(environ["wsgi.input"], length)
        environ["wsgi.input"] = body
        response = application(environ, start_response)
        _discard_rest(body)
        return response

    return wrapped


def _buffer_chunked_body(environ: Environ, max_bytes: int) -> None:
    """Give a chunked body a length. Django would read it as empty, and some radios send one."""
    body = environ["wsgi.input"].read(max_bytes + 1)
    environ["wsgi.input"] = io.BytesIO(body)
    environ["CONTENT_LENGTH"] = str(len(body))


def _content_length(environ: Environ) -> int:
    try:
        return max(int(environ.get("CONTENT_LENGTH") or 0), 0)
    except ValueError:
        return 0


def _with_connection_close(start_response: Any) -> Any:
    def start(status: str, headers: list[tuple[str, str]], *exc_info: Any) -> Any:
        return start_response(status, [*headers, ("Connection", "close")], *exc_info)

    return start


def _discard_rest(body: LimitedStream) -> None:
    # The client may have hung up.
    with suppress(OSError):
        while body.read(_CHUNK_BYTES):
            pass
