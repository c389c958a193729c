"""RealTimePoll, the format's SOAP service: answering a peer, and asking one."""

import base64
import logging
import re
from datetime import timedelta
from enum import IntEnum
from itertools import chain

import httpx
from django.utils import timezone
from lxml import etree
from lxml.builder import ElementMaker

from federation import http
from federation.errors import PeerError, UnreachableError, UntrustworthyError
from federation.peers import alarms
from federation.peers.models import Peer
from federation.wsdba import elements, ensembles
from federation.wsdba.apply import import_ensemble
from federation.wsdba.elements import SERVICE, VERSION, Element, every, text
from federation.wsdba.ensembles import CURSOR_LIFE, Cursor
from federation.wsdba.models import Link
from registrations.core.errors import ConflictError, InvalidError
from registrations.notices.alarms import raise_alarm

logger = logging.getLogger(__name__)

_ENVELOPE = "http://schemas.xmlsoap.org/soap/envelope/"
_SOAP = ElementMaker(namespace=_ENVELOPE, nsmap={"soap": _ENVELOPE})
_WS = ElementMaker(namespace=SERVICE, nsmap={None: SERVICE})
CONTENT_TYPE = "text/xml; charset=utf-8"
# The rest come with the next poll.
_CHANGES_PER_ANSWER = 1000
_ROUNDS = 20


class Code(IntEnum):
    DONE = 0
    STALE = 1
    BAD_REQUEST = 2
    WRONG_VERSION = 3
    NOTHING_NEW = 4
    ERROR = 5


def answer(body: bytes) -> bytes:
    asked = ""
    try:
        request = elements.one(elements.parse(body), "Body/RealTimePollRequest")
        asked, version = (text(request, n) for n in ("RequestedTransactionID", "XsdVersion"))
        if text(request, "Command") != "wsdPoll" or not version:
            return _response(asked, Code.BAD_REQUEST)
        if version.split(".")[:2] != VERSION.split("."):
            return _response(asked, Code.WRONG_VERSION)
        return _changes_since(asked)
    except (InvalidError, UntrustworthyError):
        return _response(asked, Code.BAD_REQUEST)
    except ConflictError:
        return _response(asked, Code.STALE)
    except Exception:
        logger.exception("A WSDBA poll failed.")
        return _response(asked, Code.ERROR)


def poll(peer: Peer) -> int:
    """Gives the number of records that changed."""
    changed = 0
    try:
        with http.session_for(peer.url) as session:
            for _ in range(_ROUNDS):
                link = Link.objects.get(peer=peer)
                if (taken := _poll_once(session, peer, link)) is None:
                    break
                changed += taken
                if Link.objects.get(peer=peer).cursor == link.cursor:
                    break
    except PeerError as error:
        alarms.record_failure(peer, error)
        raise
    alarms.record_success(peer)
    return changed


def _changes_since(asked: str) -> bytes:
    since = Cursor.read(asked)
    until = ensembles.within(since, _CHANGES_PER_ANSWER)
    changes = ensembles.registration_elements(since, until)
    if (first := next(changes, None)) is None:
        return _response(asked, Code.NOTHING_NEW, next_id=str(until))
    ensemble = b"".join(ensembles.signed_ensemble(chain([first], changes), since, until))
    return _response(asked, Code.DONE, ensemble.decode(), str(until))


def _response(asked: str, code: Code, ensemble: str = "", next_id: str = "") -> bytes:
    return _enveloped(
        _WS.RealTimePollResponse(
            _WS.RequestedTransactionID(asked),
            _WS.Command("wsdPollResponse"),
            *([_WS.RegistrationRecordEnsemble(ensemble)] if ensemble else []),
            _WS.XsdVersion(VERSION),
            *([_WS.NextTransactionID(next_id)] if next_id else []),
            _WS("RT-PollStatusCode", str(code.value)),
        )
    )


def _enveloped(message: Element) -> bytes:
    return etree.tostring(
        _SOAP.Envelope(_SOAP.Body(message)), encoding="UTF-8", xml_declaration=True
    )


def _poll_once(session: httpx.Client, peer: Peer, link: Link) -> int | None:
    """None when there is no more to ask for."""
    if not link.cursor:
        _needs_whole(peer, "We have no place in its changes")
    response = _ask(session, peer, link)
    code, row = (
        text(response, "RT-PollStatusCode"),
        Link.objects.filter(peer=peer, cursor=link.cursor),
    )
    if code == str(Code.DONE.value):
        found = every(response, "RegistrationRecordEnsemble")
        ensemble = (found[0].text or "").strip() if found else ""
        # It is text by now, whatever encoding it declares.
        content = re.sub(r"\A<\?xml[^>]*>", "", ensemble).encode()
        counts = import_ensemble(content, expected=peer).counts
        return counts["added"] + counts["changed"] + counts["withdrawn"]
    if code == str(Code.NOTHING_NEW.value):
        row.update(cursor=text(response, "NextTransactionID")[:200] or link.cursor)
        return None
    if code == str(Code.STALE.value):
        row.update(cursor="")
        _needs_whole(peer, "Our place in its changes is too old")
    meaning = next((each.name for each in Code if code == str(each.value)), "unknown")
    raise UnreachableError(
        f"It answered with status “{code[:10]}”: {meaning.lower().replace('_', ' ')}."
    )


def _ask(session: httpx.Client, peer: Peer, link: Link) -> Element:
    # Without a cursor, most of the last 72 hours can still be had from one that counts in time.
    recently = timezone.now() - CURSOR_LIFE + timedelta(hours=1)
    request = _WS.RealTimePollRequest(
        _WS.RequestedTransactionID(link.cursor or f"{recently.timestamp() * 1000:.0f}"),
        _WS.Command("wsdPoll"),
        _WS.XsdVersion(VERSION),
    )
    headers = {"Content-Type": CONTENT_TYPE, "SOAPAction": f'"{SERVICE}/RealTimePoll"'}
    if link.credentials:
        headers["Authorization"] = f"Basic {base64.b64encode(link.credentials.encode()).decode()}"
    sent = session.build_request("POST", peer.url, headers=headers, content=_enveloped(request))
    reply = elements.parse(b"".join(http.stream_body(session, sent, elements.MAX_BYTES)))
    for response in every(reply, "Body/RealTimePollResponse"):
        return response
    raise UnreachableError(f"{peer.url} did not answer with a RealTimePollResponse.")


def _needs_whole(peer: Peer, why: str) -> None:
    raise_alarm(
        alarms.alarm_key(peer.code, "needs_whole"),
        f"{why}, so some of {peer.code}'s records may not be protected here. Fetch its latest ALL "
        "file, and run “tvws wsdba import FILE”.",
    )
