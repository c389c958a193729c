"""Requests to a peer. Routes are built from numbers and hashes, and redirects are not followed."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.conf import settings

from federation import http
from federation.errors import NotAcceptedError, UnreachableError, UntrustworthyError, WrongKeyError
from federation.peers import key_rotation
from federation.peers.keys import load_keyring
from federation.peers.messages import URL_PREFIX, Head, read_head, request_token
from federation.peers.models import Peer

MAX_HEAD_BYTES = 120_000


class Client:
    def __init__(self, peer: Peer) -> None:
        self._peer, self._session = peer, http.session_for(peer.url)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    def head(self) -> tuple[str, Head]:
        """Either side may have rotated its key, or both, so a refusal is first met with ours."""
        try:
            return self._head()
        except (NotAcceptedError, WrongKeyError):
            self._exchange_keys()
        try:
            return self._head()
        except NotAcceptedError:
            raise NotAcceptedError(
                f"{self._peer.url} does not accept us. It must add {settings.TVWS_CODE}'s card "
                "(“tvws peer card” here, “tvws peer add” there), and our clocks must agree "
                "within 5 minutes."
            ) from None

    def nudge(self) -> None:
        try:
            self._text("POST", "nudge")
        except NotAcceptedError:
            self._exchange_keys()
            self._text("POST", "nudge")

    def download(self, route: str, listing: dict[str, Any], folder: Path) -> Path:
        path, digest = folder / str(listing["sha256"]), hashlib.sha256()
        if path.exists():
            return path
        with path.open("wb") as stream:
            for chunk in self._chunks("GET", route, listing["size"]):
                digest.update(chunk)
                stream.write(chunk)
        if digest.hexdigest() != listing["sha256"]:
            raise UntrustworthyError(f"Its {route} does not have the hash that its head names.")
        return path

    def _head(self) -> tuple[str, Head]:
        token = self._text("GET", "head")
        return token, read_head(token, self._peer)

    def _exchange_keys(self) -> None:
        with suppress(UnreachableError):
            key_rotation.apply_successions(
                self._text("POST", "keys", "\n".join(load_keyring().successions)).split()
            )
        self._peer.refresh_from_db(fields=["public_key", "former_keys"])

    def _text(self, method: str, route: str, body: str = "") -> str:
        return b"".join(self._chunks(method, route, MAX_HEAD_BYTES, body)).decode(errors="replace")

    def _chunks(self, method: str, route: str, max_bytes: int, body: str = "") -> Iterator[bytes]:
        headers = {"Authorization": f"Bearer {request_token(self._peer, route)}"}
        url = f"{self._peer.url}/{URL_PREFIX}{route}"
        request = self._session.build_request(method, url, headers=headers, content=body or None)
        return http.chunks(self._session, request, max_bytes)
