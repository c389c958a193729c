"""The signed log over HTTP, for the peers whose cards we hold."""

from collections.abc import Callable, Iterator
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
from registrations.notices.dispatch import dispatch_task

View = Callable[..., HttpResponseBase]


def _for_peers(view: View) -> View:
    @login_not_required
    @csrf_exempt
    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        if not is_secure_or_local(request):
            return HttpResponse("Peers must use HTTPS.\n", content_type="text/plain", status=403)
        token = request.headers.get("Authorization", "").removeprefix("Bearer ")
        asking = messages.authenticate_request(
            token, request.path.removeprefix(f"/{messages.URL_PREFIX}")
        )
        if asking is None:
            return HttpResponse(
                "This log is for our peers, who sign each request.\n",
                content_type="text/plain",
                status=401,
                headers={"WWW-Authenticate": "Bearer"},
            )
        if asking.moved:
            follow_move(asking.peer, asking.moved)
        return view(request, asking.peer, **arguments)

    return guarded


@_for_peers
@require_GET
def head(request: HttpRequest, peer: Peer) -> HttpResponse:
    headers = {"Cache-Control": "no-store"}
    return HttpResponse(publish.signed_head(), content_type="application/jose", headers=headers)


@_for_peers
@require_GET
@gzip_page
def snapshot(request: HttpRequest, peer: Peer, sha256: str) -> HttpResponseBase:
    return _lines(publish.snapshot_lines(get_list_or_404(Snapshot, sha256=sha256)[0]))


@_for_peers
@require_GET
@gzip_page
def delta(request: HttpRequest, peer: Peer, first: str, last: str) -> HttpResponseBase:
    """Any range is served, so a delta that was joined to another a moment ago is still there."""
    return _lines(publish.delta_lines(int(first), int(last)))


@_for_peers
@require_POST
def nudge(request: HttpRequest, peer: Peer) -> HttpResponse:
    dispatch_task(PULL_TASK, peer.code)
    return HttpResponse(status=202)


@login_not_required
@csrf_exempt
@require_POST
def keys(request: HttpRequest) -> HttpResponse:
    """Open to all: these are public keys, and whoever asks may not be able to sign as we expect."""
    key_rotation.apply_successions(request.body.decode(errors="replace").split())
    return HttpResponse("\n".join(load_keyring().successions), content_type="text/plain")


def _lines(chunks: Iterator[bytes]) -> StreamingHttpResponse:
    return StreamingHttpResponse(chunks, content_type="application/x-ndjson")


urlpatterns: list[URLPattern] = [
    re_path(r"^head$", head, name="peer_head"),
    re_path(r"^snapshots/(?P<sha256>[0-9a-f]{64})$", snapshot, name="peer_snapshot"),
    re_path(r"^deltas/(?P<first>[0-9]{1,15})-(?P<last>[0-9]{1,15})$", delta, name="peer_delta"),
    re_path(r"^nudge$", nudge, name="peer_nudge"),
    re_path(r"^keys$", keys, name="peer_keys"),
]
