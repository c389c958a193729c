"""Answer a peer's RealTimePoll request with our changes since its transaction id."""

import logging
from itertools import chain

from federation.errors import UntrustworthyError
from federation.wsdba import elements, ensembles
from federation.wsdba.constants import VERSION
from federation.wsdba.cursors import Cursor
from federation.wsdba.elements import find_one, find_text
from federation.wsdba.soap import WS, PollStatus, envelope
from registrations.core.errors import ConflictError, InvalidError

logger = logging.getLogger(__name__)

# Any further changes are sent in answer to the next poll.
_MAX_CHANGES_PER_ANSWER = 1000


def answer(body: bytes) -> bytes:
    """Return the SOAP response. Every failure is reported in it, as a status code."""
    requested_id = ""
    try:
        request = find_one(elements.parse(body), "Body/RealTimePollRequest")
        requested_id = find_text(request, "RequestedTransactionID")
        version = find_text(request, "XsdVersion")
        if find_text(request, "Command") != "wsdPoll" or not version:
            return _response(requested_id, PollStatus.BAD_REQUEST)
        if version.split(".")[:2] != VERSION.split("."):
            return _response(requested_id, PollStatus.WRONG_VERSION)
        return _changes_since(requested_id)
    except (InvalidError, UntrustworthyError):
        return _response(requested_id, PollStatus.BAD_REQUEST)
    except ConflictError:
        return _response(requested_id, PollStatus.STALE)
    except Exception:
        logger.exception("A WSDBA poll failed.")
        return _response(requested_id, PollStatus.ERROR)


def _changes_since(requested_id: str) -> bytes:
    since = Cursor.parse(requested_id)
    until = ensembles.cursor_after(since, _MAX_CHANGES_PER_ANSWER)
    changes = ensembles.registration_elements(since, until)
    first = next(changes, None)
    if first is None:
        return _response(requested_id, PollStatus.NOTHING_NEW, next_id=str(until))
    ensemble = b"".join(ensembles.signed_ensemble(chain([first], changes), since, until))
    return _response(requested_id, PollStatus.DONE, ensemble.decode(), next_id=str(until))


def _response(
    requested_id: str, status: PollStatus, ensemble: str = "", *, next_id: str = ""
) -> bytes:
    response = WS.RealTimePollResponse(
        WS.RequestedTransactionID(requested_id), WS.Command("wsdPollResponse")
    )
    if ensemble:
        response.append(WS.RegistrationRecordEnsemble(ensemble))
    response.append(WS.XsdVersion(VERSION))
    if next_id:
        response.append(WS.NextTransactionID(next_id))
    response.append(WS("RT-PollStatusCode", str(status.value)))
    return envelope(response)
