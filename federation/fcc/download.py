"""Fetching one file to disk from a server that may be down, slow or rude."""

import hashlib
import time
from collections.abc import Mapping
from enum import Enum, auto
from pathlib import Path

import httpx
from django.conf import settings

from federation.http import is_loopback
from registrations.core.errors import RefusalError

# What tells one issue of a file from another: "url", "sha256", "etag" and "last-modified".
Version = dict[str, str]

TIMEOUT_SECONDS = 60.0
RETRY_SECONDS = (2.0, 8.0)
MAX_BYTES = 8 * 2**30
# A server that dribbles never times out, so it must also keep up this pace.
_SLOWEST_BYTES_PER_SECOND = 20_000
_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
# The FCC's servers refuse scripts with 403 at times, and serve them at others.
_WORTH_RETRYING = (403, 408, 429)


class Nothing(Enum):
    NEW = auto()
    AT_ALL = auto()


class DownloadError(RefusalError):
    pass


class _PassingError(DownloadError):
    pass


def download(url: str, path: Path, last: Mapping[str, str]) -> Version | Nothing:
    for pause in RETRY_SECONDS:
        try:
            return _attempt(url, path, last)
        except _PassingError:
            time.sleep(pause)
    try:
        return _attempt(url, path, last)
    except _PassingError as error:
        raise DownloadError(f"{error} It was tried {len(RETRY_SECONDS) + 1} times.") from None


def _attempt(url: str, path: Path, last: Mapping[str, str]) -> Version | Nothing:
    conditions = {ask: last[name] for name, ask in _VALIDATORS.items() if name in last}
    conditions = conditions if last.get("url") == url else {}
    headers = {
        "Accept": "application/json, */*;q=0.8",
        "User-Agent": f"tvws-portal/{settings.TVWS_VERSION}",
    }
    try:
        with (
            httpx.Client(
                timeout=TIMEOUT_SECONDS,
                follow_redirects=True,
                # The environment's proxy is for the outside world only.
                trust_env=not is_loopback(httpx.URL(url).host),
                event_hooks={"request": [_require_https]},
            ) as client,
            client.stream("GET", url, headers=headers | conditions) as reply,
        ):
            if reply.status_code == httpx.codes.NOT_MODIFIED and conditions:
                return Nothing.NEW
            if reply.status_code == httpx.codes.NO_CONTENT:
                return Nothing.AT_ALL
            _require_file(reply)
            given = {name: reply.headers[name] for name in _VALIDATORS if name in reply.headers}
            validators = {name: value for name, value in given.items() if value.isascii()}
            return validators | {"url": url, "sha256": _save(reply, path)}
    except httpx.TimeoutException:
        raise _PassingError(f"The server was silent for {TIMEOUT_SECONDS:g} s.") from None
    except (httpx.RemoteProtocolError, httpx.ReadError, httpx.DecodingError):
        raise _PassingError("The download was cut off.") from None
    except httpx.HTTPError as error:
        raise _PassingError(f"The server could not be reached: {error}.") from None
    except httpx.InvalidURL as error:
        raise DownloadError(f"Its address cannot be used: {error}.") from None
    except OSError as error:
        raise DownloadError(f"It could not be saved in the home: {error.strerror}.") from None


def _require_https(request: httpx.Request) -> None:
    """Whoever can alter a file on its way can take protection away. This sees redirects too."""
    url = request.url
    if not (url.scheme == "https" or (url.scheme == "http" and is_loopback(url.host))):
        raise DownloadError("Its address must begin with https://, except on this machine.")


def _require_file(reply: httpx.Response) -> None:
    if (status := reply.status_code) != httpx.codes.OK:
        passing = status in _WORTH_RETRYING or reply.is_server_error
        raise (_PassingError if passing else DownloadError)(
            f"The server answered {status} {httpx.codes.get_reason_phrase(status)}."
        )


def _save(reply: httpx.Response, path: Path) -> str:
    digest, size, started = hashlib.sha256(), 0, time.monotonic()
    with path.open("wb") as stream:
        for chunk in reply.iter_bytes():
            size += len(chunk)
            if size > MAX_BYTES:
                raise DownloadError(f"It is over {MAX_BYTES:,} bytes.")
            if time.monotonic() - started > TIMEOUT_SECONDS + size / _SLOWEST_BYTES_PER_SECOND:
                raise _PassingError("The server is sending too slowly.")
            digest.update(chunk)
            stream.write(chunk)
    return digest.hexdigest()
