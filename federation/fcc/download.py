"""Download one file to disk, with limits on its size and duration. A cut download resumes."""

import hashlib
import json
import re
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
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
_MAX_ATTEMPTS = 50
# A server that sends a few bytes at a time never times out, so it must also keep up this rate.
_SLOWEST_BYTES_PER_SECOND = 20_000
_CONDITIONAL_HEADERS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
# 403 is retried because the FCC's servers refuse scripts only some of the time.
_RETRIED_STATUSES = (403, 408, 429)
_ANSWERS_TO_A_RANGE = (httpx.codes.PARTIAL_CONTENT, httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE)


class NoFile(Enum):
    """The successful answers that have no body: HTTP 304 and 204."""

    NOT_MODIFIED = auto()
    NO_CONTENT = auto()


class DownloadError(RefusalError):
    """A file could not be downloaded."""


class NoSuchFileError(DownloadError):
    """The server works, and has no such file."""


class _TemporaryError(DownloadError):
    """An attempt failed in a way that may not happen again."""


@dataclass
class _Transfer:
    """A file that is being downloaded, perhaps in several parts."""

    url: str
    path: Path
    # This is the ETag or date of the issue whose start is at `path`. Without one, the rest could
    # come from another issue, so the download cannot resume.
    validator: str = ""

    @property
    def resumable_bytes(self) -> int:
        return self.path.stat().st_size if self.validator and self.path.exists() else 0

    def take_up_saved_part(self) -> None:
        """Take the part that an earlier run left, if it is from the same URL."""
        part, note = self._saved_paths()
        with suppress(OSError, ValueError):
            url, validator = json.loads(note.read_text())
            note.unlink()
            shutil.move(part, self.path)
            self.validator = validator if url == self.url else ""

    def save_part(self) -> None:
        """Keep what has arrived in the home, for the next run."""
        part, note = self._saved_paths()
        if self.resumable_bytes:
            with suppress(OSError):
                part.parent.mkdir(exist_ok=True)
                shutil.move(self.path, part)
                note.write_text(json.dumps([self.url, self.validator]))

    def _saved_paths(self) -> tuple[Path, Path]:
        folder = Path(settings.TVWS_HOME) / "downloads"
        return folder / f"{self.path.name}.part", folder / f"{self.path.name}.json"


def download(url: str, path: Path, last_version: Mapping[str, str]) -> FileVersion | NoFile:
    """Save the file at `path`, and return what identifies this issue of it.

    `last_version` is the result of an earlier download, which lets the server answer 304.
    """
    transfer = _Transfer(url, path)
    transfer.take_up_saved_part()
    pauses = list(RETRY_SECONDS)
    attempts = 0
    most_bytes = transfer.resumable_bytes
    while True:
        attempts += 1
        try:
            return _attempt(transfer, last_version)
        except _TemporaryError as error:
            # An attempt that brought the end nearer does not use up a retry.
            if most_bytes and transfer.resumable_bytes > most_bytes and attempts < _MAX_ATTEMPTS:
                pauses = list(RETRY_SECONDS)
            most_bytes = max(most_bytes, transfer.resumable_bytes)
            if not pauses:
                transfer.save_part()
                raise DownloadError(f"{error} It was tried {attempts} times.") from None
            time.sleep(pauses.pop(0))


def _attempt(transfer: _Transfer, last_version: Mapping[str, str]) -> FileVersion | NoFile:
    url = transfer.url
    headers = {
        "Accept": "application/json, */*;q=0.8",
        # Ranges count the bytes that are sent, so those must be the file's own.
        "Accept-Encoding": "identity",
        "User-Agent": f"tvws-portal/{settings.TVWS_VERSION}",
    }
    conditions = _conditions(url, last_version)
    if start := transfer.resumable_bytes:
        headers |= {"Range": f"bytes={start}-", "If-Range": transfer.validator}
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
            _save(response, transfer)
            with transfer.path.open("rb") as stream:
                sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
            return _validators(response) | {"url": url, "sha256": sha256}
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
    if status == httpx.codes.FORBIDDEN:
        message += " It may refuse scripts: save the file from a browser, and run “tvws load”."
    if status in _RETRIED_STATUSES or response.is_server_error:
        raise _TemporaryError(message)
    raise NoSuchFileError(message) if status == httpx.codes.NOT_FOUND else DownloadError(message)


def _resuming_validator(response: httpx.Response) -> str:
    """Return the value with which the rest of this response can be asked for, or ""."""
    if response.headers.get("content-encoding", "identity") != "identity":
        return ""
    # A weak ETag does not promise the same bytes.
    return next((each for each in _validators(response).values() if not each.startswith("W/")), "")


def _require_continuation(response: httpx.Response, transfer: _Transfer) -> None:
    """Raise, so that the download starts again, unless this is the rest of the same issue."""
    content_range = response.headers.get("content-range", "")
    found = re.fullmatch(r"bytes (\d{1,20})-(\d{1,20})/(\d{1,20})", content_range)
    is_the_rest = (
        found and int(found[1]) == transfer.resumable_bytes and int(found[2]) + 1 == int(found[3])
    )
    if not is_the_rest or _resuming_validator(response) not in ("", transfer.validator):
        transfer.validator = ""
        raise _TemporaryError("The server could not resume the download.")


def _save(response: httpx.Response, transfer: _Transfer) -> None:
    """Write the response's body to the file, or add it to the part that is there."""
    is_continuation = response.status_code in _ANSWERS_TO_A_RANGE
    if is_continuation:
        _require_continuation(response, transfer)
    else:
        _require_file(response)
        transfer.validator = _resuming_validator(response)
    received = 0
    started = time.monotonic()
    with transfer.path.open("ab" if is_continuation and transfer.validator else "wb") as stream:
        for chunk in response.iter_bytes():
            received += len(chunk)
            if stream.tell() + len(chunk) > MAX_BYTES:
                raise DownloadError(f"It is over {MAX_BYTES:,} bytes.")
            stream.write(chunk)
            if time.monotonic() - started > TIMEOUT_SECONDS + received / _SLOWEST_BYTES_PER_SECOND:
                raise _TemporaryError("The server is sending too slowly.")
