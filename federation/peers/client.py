"""The HTTP client for a peer's signed log.

Routes are built only from serials and hashes, and redirects are not followed, so a peer cannot
make us request any other address.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from django.conf import settings

from federation import http
from federation.errors import NotAcceptedError, UnreachableError, UntrustworthyError, WrongKeyError
from federation.peers import key_rotation
from federation.peers.keys import load_keyring
from federation.peers.messages import URL_PREFIX, Head, read_head, request_token
from federation.peers.models import Peer

MAX_HEAD_BYTES = 120_000


class PeerClient:
    def __init__(self, peer: Peer) -> None:
        self._peer = peer
        self._session = http.session_for(peer.url)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    def fetch_head(self) -> tuple[str, Head]:
        """Return the peer's head, both as its signed token and as verified fields.

        If either side rejects the other's signature, one of them may have rotated its key. The
        two then exchange keys, and the request is made once more.
        """
        try:
            return self._fetch_head_once()
        except (NotAcceptedError, WrongKeyError):
            self._exchange_keys()
        try:
            return self._fetch_head_once()
        except NotAcceptedError:
            raise NotAcceptedError(
                f"{self._peer.url} does not accept us. It must add {settings.TVWS_CODE}'s card "
                "(“tvws peer card” here, “tvws peer add” there), and our clocks must agree "
                "within 5 minutes."
            ) from None

    def nudge(self) -> None:
        """Ask the peer to pull our log now."""
        try:
            self._request_text("POST", "nudge")
        except NotAcceptedError:
            self._exchange_keys()
            self._request_text("POST", "nudge")

    def download(self, route: str, listing: dict[str, Any], folder: Path) -> Path:
        """Save a snapshot or a delta in the folder, unless it is there, and return its path.

        `listing` is the head's description of the file, which gives its size and hash.
        """
        path = folder / str(listing["sha256"])
        if path.exists():
            return path
        digest = hashlib.sha256()
        with path.open("wb") as stream:
            for chunk in self._request("GET", route, listing["size"]):
                digest.update(chunk)
                stream.write(chunk)
        if digest.hexdigest() != listing["sha256"]:
            raise UntrustworthyError(f"Its {route} does not have the hash that its head names.")
        return path

    def _fetch_head_once(self) -> tuple[str, Head]:
        token = self._request_text("GET", "head")
        return token, read_head(token, self._peer)

    def _exchange_keys(self) -> None:
        """Send the peer our key successions, and apply those that it sends back."""
        with suppress(UnreachableError):
            theirs = self._request_text("POST", "keys", "\n".join(load_keyring().successions))
            key_rotation.apply_successions(theirs.split())
        self._peer.refresh_from_db(fields=["public_key", "former_keys"])

    def _request_text(self, method: str, route: str, body: str = "") -> str:
        return b"".join(self._request(method, route, MAX_HEAD_BYTES, body)).decode(errors="replace")

    def _request(self, method: str, route: str, max_bytes: int, body: str = "") -> Iterator[bytes]:
        headers = {"Authorization": f"Bearer {request_token(self._peer, route)}"}
        url = f"{self._peer.url}/{URL_PREFIX}{route}"
        request = self._session.build_request(method, url, headers=headers, content=body or None)
        return http.stream_body(self._session, request, max_bytes)
