"""Poll a peer's RealTimePoll service, and import the ensembles that it returns."""

import base64
import re
from datetime import timedelta

import httpx
from django.utils import timezone

from federation import http
from federation.errors import PeerError, UnreachableError
from federation.peers import alarms
from federation.peers.models import Peer
from federation.wsdba import elements
from federation.wsdba.apply import import_ensemble
from federation.wsdba.constants import MAX_BYTES, SERVICE_NAMESPACE, SOAP_CONTENT_TYPE, VERSION
from federation.wsdba.cursors import CURSOR_LIFETIME
from federation.wsdba.elements import Element, find_all, find_text
from federation.wsdba.models import Link
from federation.wsdba.soap import WS, PollStatus, envelope
from registrations.notices.alarms import raise_alarm

_MAX_REQUESTS_PER_POLL = 20
_STATUSES = {str(status.value): status for status in PollStatus}


def poll(peer: Peer) -> int:
    """Poll until the peer has nothing new, and return the number of records that changed."""
    changed = 0
    try:
        with http.session_for(peer.url) as session:
            for _ in range(_MAX_REQUESTS_PER_POLL):
                link = Link.objects.get(peer=peer)
                count = _poll_once(session, peer, link)
                if count is None:
                    break
                changed += count
                # If the cursor did not move, another request would get the same answer.
                if Link.objects.get(peer=peer).cursor == link.cursor:
                    break
    except PeerError as error:
        alarms.record_failure(peer, error)
        raise
    alarms.record_success(peer)
    return changed


def _poll_once(session: httpx.Client, peer: Peer, link: Link) -> int | None:
    """Make one request. Return the number of records that changed, or None if nothing is new."""
    if not link.cursor:
        _ask_for_whole_file(peer, "We have no place in its changes")
    response = _send_request(session, peer, link)
    code = find_text(response, "RT-PollStatusCode")
    status = _STATUSES.get(code)
    # An import may have moved the cursor meanwhile, and that must not be undone.
    unchanged_link = Link.objects.filter(peer=peer, cursor=link.cursor)
    if status is PollStatus.DONE:
        counts = import_ensemble(_ensemble_in(response), expected=peer).counts
        return counts["added"] + counts["changed"] + counts["withdrawn"]
    if status is PollStatus.NOTHING_NEW:
        unchanged_link.update(cursor=find_text(response, "NextTransactionID")[:200] or link.cursor)
        return None
    if status is PollStatus.STALE:
        unchanged_link.update(cursor="")
        _ask_for_whole_file(peer, "Our place in its changes is too old")
    meaning = status.name.lower().replace("_", " ") if status is not None else "unknown"
    raise UnreachableError(f"It answered with status “{code[:10]}”: {meaning}.")


def _send_request(session: httpx.Client, peer: Peer, link: Link) -> Element:
    message = WS.RealTimePollRequest(
        WS.RequestedTransactionID(link.cursor or _earliest_transaction_id()),
        WS.Command("wsdPoll"),
        WS.XsdVersion(VERSION),
    )
    headers = {
        "Content-Type": SOAP_CONTENT_TYPE,
        "SOAPAction": f'"{SERVICE_NAMESPACE}/RealTimePoll"',
    }
    if link.credentials:
        headers["Authorization"] = f"Basic {base64.b64encode(link.credentials.encode()).decode()}"
    request = session.build_request("POST", peer.url, headers=headers, content=envelope(message))
    root = elements.parse(b"".join(http.stream_body(session, request, MAX_BYTES)))
    responses = find_all(root, "Body/RealTimePollResponse")
    if not responses:
        raise UnreachableError(f"{peer.url} did not answer with a RealTimePollResponse.")
    return responses[0]


def _earliest_transaction_id() -> str:
    """Return an id that gets most of the last 72 hours from a peer whose ids are times."""
    earliest = timezone.now() - CURSOR_LIFETIME + timedelta(hours=1)
    return f"{earliest.timestamp() * 1000:.0f}"


def _ensemble_in(response: Element) -> bytes:
    found = find_all(response, "RegistrationRecordEnsemble")
    ensemble = (found[0].text or "").strip() if found else ""
    # The text is encoded again as UTF-8, so a declaration of another encoding must go.
    return re.sub(r"\A<\?xml[^>]*>", "", ensemble).encode()


def _ask_for_whole_file(peer: Peer, why: str) -> None:
    """Raise an alarm that asks our operator to import the peer's latest whole file."""
    raise_alarm(
        alarms.alarm_key(peer.code, "needs_whole"),
        f"{why}, so some of {peer.code}'s records may not be protected here. Fetch its latest ALL "
        "file, and run “tvws wsdba import FILE”.",
    )
