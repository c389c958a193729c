"""Serves our signed log to the peers whose cards we have added. See docs/protocol.md."""

from collections.abc import Iterator
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_list_or_404
from django.urls import URLPattern, re_path
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_GET, require_POST

from federation.peers import key_rotation, messages, publish
from federation.peers.keys import load_keyring
from federation.peers.models import Peer, Snapshot
from federation.peers.services import PULL_TASK, follow_move
from portal.http.transport import is_secure_or_local
from portal.http.types import View
from registrations.notices.dispatch import dispatch_task


def _peer_required(view: View) -> View:
    """Require a request that a peer has signed, and pass that peer to the view."""

    @login_not_required
    @csrf_exempt
    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        if not is_secure_or_local(request):
            return HttpResponse("Peers must use HTTPS.\n", content_type="text/plain", status=403)
        token = request.headers.get("Authorization", "").removeprefix("Bearer ")
        requester = messages.authenticate_request(
            token, request.path.removeprefix(f"/{messages.URL_PREFIX}")
        )
        if requester is None:
            return HttpResponse(
                "This log is for our peers, who sign each request.\n",
                content_type="text/plain",
                status=401,
                headers={"WWW-Authenticate": "Bearer"},
            )
        if requester.moved:
            follow_move(requester.peer, requester.moved)
        return view(request, requester.peer, **arguments)

    return guarded


@_peer_required
@require_GET
def head(request: HttpRequest, peer: Peer) -> HttpResponse:
    headers = {"Cache-Control": "no-store"}
    return HttpResponse(publish.signed_head(), content_type="application/jose", headers=headers)


@_peer_required
@require_GET
@gzip_page
def snapshot(request: HttpRequest, peer: Peer, sha256: str) -> HttpResponseBase:
    return _stream_lines(publish.snapshot_lines(get_list_or_404(Snapshot, sha256=sha256)[0]))


@_peer_required
@require_GET
@gzip_page
def delta(request: HttpRequest, peer: Peer, first: str, last: str) -> HttpResponseBase:
    """Serve any range of entries, so that a delta still works after it is merged into another."""
    return _stream_lines(publish.delta_lines(int(first), int(last)))


@_peer_required
@require_POST
def nudge(request: HttpRequest, peer: Peer) -> HttpResponse:
    dispatch_task(PULL_TASK, peer.code)
    return HttpResponse(status=202)


@login_not_required
@csrf_exempt
@require_POST
def keys(request: HttpRequest) -> HttpResponse:
    """Exchange the signed statements by which an old key vouches for its successor.

    Anyone may call this. The keys are public, and a peer that has rotated its key cannot yet sign
    a request with one that we know.
    """
    key_rotation.apply_successions(request.body.decode(errors="replace").split())
    return HttpResponse("\n".join(load_keyring().successions), content_type="text/plain")


def _stream_lines(chunks: Iterator[bytes]) -> StreamingHttpResponse:
    return StreamingHttpResponse(chunks, content_type="application/x-ndjson")


urlpatterns: list[URLPattern] = [
    re_path(r"^head$", head, name="peer_head"),
    re_path(r"^snapshots/(?P<sha256>[0-9a-f]{64})$", snapshot, name="peer_snapshot"),
    re_path(r"^deltas/(?P<first>[0-9]{1,15})-(?P<last>[0-9]{1,15})$", delta, name="peer_delta"),
    re_path(r"^nudge$", nudge, name="peer_nudge"),
    re_path(r"^keys$", keys, name="peer_keys"),
]
