"""Download one file to disk, with retries, and with limits on its size and duration."""

import hashlib
import time
from collections.abc import Mapping
from enum import Enum, auto
from pathlib import Path

import httpx
from django.conf import settings

from federation.http import is_loopback, tls_context
from registrations.core.errors import RefusalError

# These values identify one issue of a file: "url", "sha256", "etag" and "last-modified".
FileVersion = dict[str, str]

TIMEOUT_SECONDS = 60.0
RETRY_SECONDS = (2.0, 8.0)
MAX_BYTES = 8 * 2**30
# A server that sends a few bytes at a time never times out, so it must also keep up this rate.
_SLOWEST_BYTES_PER_SECOND = 20_000
_CONDITIONAL_HEADERS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
# 403 is retried because the FCC's servers refuse scripts only some of the time.
_RETRIED_STATUSES = (403, 408, 429)


class NoFile(Enum):
    """The successful answers that have no body: HTTP 304 and 204."""

    NOT_MODIFIED = auto()
    NO_CONTENT = auto()


class DownloadError(RefusalError):
    """A file could not be downloaded."""


class _TemporaryError(DownloadError):
    """An attempt failed in a way that may not happen again."""


def download(url: str, path: Path, last_version: Mapping[str, str]) -> FileVersion | NoFile:
    """Save the file at `path`, and return what identifies this issue of it.

    `last_version` is the result of an earlier download, which lets the server answer 304.
    """
    for pause in RETRY_SECONDS:
        try:
            return _attempt(url, path, last_version)
        except _TemporaryError:
            time.sleep(pause)
    try:
        return _attempt(url, path, last_version)
    except _TemporaryError as error:
        raise DownloadError(f"{error} It was tried {len(RETRY_SECONDS) + 1} times.") from None


def _attempt(url: str, path: Path, last_version: Mapping[str, str]) -> FileVersion | NoFile:
    conditions = _conditions(url, last_version)
    headers = {
        "Accept": "application/json, */*;q=0.8",
        "User-Agent": f"tvws-portal/{settings.TVWS_VERSION}",
    }
    try:
        with (
            httpx.Client(
                timeout=TIMEOUT_SECONDS,
                verify=tls_context(),
                follow_redirects=True,
                # A proxy that is set in the environment cannot reach this machine's loopback.
                trust_env=not is_loopback(httpx.URL(url).host),
                event_hooks={"request": [_require_https]},
            ) as client,
            client.stream("GET", url, headers=headers | conditions) as response,
        ):
            if response.status_code == httpx.codes.NOT_MODIFIED and conditions:
                return NoFile.NOT_MODIFIED
            if response.status_code == httpx.codes.NO_CONTENT:
                return NoFile.NO_CONTENT
            _require_file(response)
            return _validators(response) | {"url": url, "sha256": _save(response, path)}
    except httpx.TimeoutException:
        raise _TemporaryError(f"The server was silent for {TIMEOUT_SECONDS:g} s.") from None
    except (httpx.RemoteProtocolError, httpx.ReadError, httpx.DecodingError):
        raise _TemporaryError("The download was cut off.") from None
    except httpx.HTTPError as error:
        raise _TemporaryError(f"The server could not be reached: {error}.") from None
    except httpx.InvalidURL as error:
        raise DownloadError(f"Its address cannot be used: {error}.") from None
    except OSError as error:
        raise DownloadError(f"It could not be saved in the home: {error.strerror}.") from None


def _conditions(url: str, last_version: Mapping[str, str]) -> dict[str, str]:
    """Return the request headers that ask for the file only if it has changed."""
    if last_version.get("url") != url:
        return {}
    return {
        header: last_version[name]
        for name, header in _CONDITIONAL_HEADERS.items()
        if name in last_version
    }


def _validators(response: httpx.Response) -> dict[str, str]:
    """Return the response's ETag and date, except for one that could not be sent in a header."""
    return {
        name: response.headers[name]
        for name in _CONDITIONAL_HEADERS
        if name in response.headers and response.headers[name].isascii()
    }


def _require_https(request: httpx.Request) -> None:
    """Refuse plain HTTP except on loopback. httpx calls this for each redirect too.

    Anyone who could alter a file in transit could take a station's protection away.
    """
    url = request.url
    if not (url.scheme == "https" or (url.scheme == "http" and is_loopback(url.host))):
        raise DownloadError("Its address must begin with https://, except on this machine.")


def _require_file(response: httpx.Response) -> None:
    status = response.status_code
    if status == httpx.codes.OK:
        return
    message = f"The server answered {status} {httpx.codes.get_reason_phrase(status)}."
    if status in _RETRIED_STATUSES or response.is_server_error:
        raise _TemporaryError(message)
    raise DownloadError(message)


def _save(response: httpx.Response, path: Path) -> str:
    """Write the response's body to the file, and return its SHA-256."""
    digest = hashlib.sha256()
    size = 0
    started = time.monotonic()
    with path.open("wb") as stream:
        for chunk in response.iter_bytes():
            size += len(chunk)
            if size > MAX_BYTES:
                raise DownloadError(f"It is over {MAX_BYTES:,} bytes.")
            if time.monotonic() - started > TIMEOUT_SECONDS + size / _SLOWEST_BYTES_PER_SECOND:
                raise _TemporaryError("The server is sending too slowly.")
            digest.update(chunk)
            stream.write(chunk)
    return digest.hexdigest()
