"""``POST /paws``: JSON-RPC 2.0, with an organisation's key."""

import json
import logging
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import orjson
from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import RequestDataTooBig
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from portal.http import size_limits
from portal.http.outages import describe_outage
from portal.http.transport import is_secure_or_local
from portal.paws import parameters
from portal.paws.errors import REFUSALS, Code, PawsError, as_paws
from portal.paws.methods import METHODS, Call
from portal.paws.parameters import Params
from portal.paws.spectra import Json
from portal.server.fast_lane import ARRIVED
from protection.editions import Edition
from registrations.journal.versions import version_since
from registrations.organisations.models import User
from registrations.runtime.credentials import Credentials, credentials_as_of
from registrations.runtime.engine import current_runtime
from registrations.usage.models import REFUSED, REQUESTS
from registrations.usage.services import add_counts

logger = logging.getLogger(__name__)

VERSION = "1.0"
MAX_CALLS = 20


@dataclass
class _Visit:
    """One call, and whom to count it against once its key is known."""

    request: HttpRequest
    counts: Counter[str]
    organisation_id: int | None = None


@login_not_required
@csrf_exempt
@require_POST
def endpoint(request: HttpRequest) -> HttpResponse:
    if not is_secure_or_local(request):
        refusal = PawsError(Code.UNAUTHORIZED, "Devices must use HTTPS (47 CFR 15.713(j)(1)).")
        return _respond(_failure(None, refusal), status=403)
    try:
        body = _parsed(request)
    except PawsError as error:
        return _respond(_failure(None, error))
    if isinstance(body, list):
        return _respond([_reply(request, each) for each in body])
    return _respond(_reply(request, body))


def _parsed(request: HttpRequest) -> Any:
    """Whatever the Content-Type. NaN and its like become text, and fail where they are used."""
    try:
        content = request.body
        body = _DECODER.decode(content.decode(json.detect_encoding(content), "surrogatepass"))
        if content.count(b"{") + content.count(b"[") > size_limits.MAX_DEPTH:
            size_limits.require_shallow(body)
    except RequestDataTooBig:
        raise PawsError(Code.INVALID_REQUEST, size_limits.BODY_TOO_LARGE) from None
    except RecursionError:
        raise PawsError(Code.PARSE_ERROR, size_limits.NESTED_TOO_DEEPLY) from None
    except ValueError as error:
        raise PawsError(Code.PARSE_ERROR, f"This is not JSON: {error}.") from None
    if isinstance(body, list) and not 0 < len(body) <= MAX_CALLS:
        raise PawsError(Code.INVALID_REQUEST, f"A batch has 1 to {MAX_CALLS} requests.")
    return body


def _finite_or_text(text: str) -> float | str:
    return number if math.isfinite(number := float(text)) else text


_DECODER = json.JSONDecoder(parse_constant=str, parse_float=_finite_or_text)


def _reply(request: HttpRequest, message: Any) -> Json:
    if not isinstance(message, dict) or isinstance(message.get("id"), dict | list | bool):
        refusal = "A request is an object with jsonrpc, method, params and a string id."
        return _failure(None, PawsError(Code.INVALID_REQUEST, refusal))
    visit = _Visit(request, Counter({REQUESTS: 1}))
    try:
        reply = {"jsonrpc": "2.0", "result": _result(visit, message), "id": message.get("id")}
    except Exception as error:
        if isinstance(error, REFUSALS):
            refused = as_paws(error)
        elif cause := describe_outage(error):
            logger.error("A PAWS request failed: %s", error)
            refused = PawsError(Code.NO_DATA, cause)
        else:
            logger.exception("A PAWS request failed.")
            refused = PawsError(Code.INTERNAL_ERROR, "The fault is in our log. Try again later.")
        visit.counts = Counter([REQUESTS, REFUSED + refused.code.name.lower()])
        reply = _failure(message.get("id"), refused)
    add_counts(visit.organisation_id, visit.counts)
    return reply


def _result(visit: _Visit, message: Json) -> Json:
    name, sent = message.get("method"), message.get("params", {})
    if message.get("jsonrpc", "2.0") != "2.0" or not isinstance(name, str):
        raise PawsError(Code.INVALID_REQUEST, 'A request has "jsonrpc": "2.0" and a method.')
    if (method := METHODS.get(name)) is None:
        raise PawsError(Code.METHOD_NOT_FOUND, f"There is no method {name[:60]}.")
    if not isinstance(sent, dict):
        raise PawsError(Code.INVALID_PARAMS, "params must be an object.")
    # Only the first call of a batch shares a read, since the next must see what it wrote.
    version = version_since(visit.request.META.pop(ARRIVED, math.inf))
    credentials = credentials_as_of(version.credentials)
    user = _key_holder(visit.request, sent, credentials)
    visit.organisation_id = user.organisation_id
    # 4.2: only a change of the major version is incompatible.
    if str(sent.get("version", VERSION)).partition(".")[0] != VERSION[0]:
        raise PawsError(Code.VERSION, f"This database speaks PAWS {VERSION}.")
    if sent.get("type", method.request_type) != method.request_type:
        raise PawsError(Code.INVALID_VALUE, f"The type of {name} is {method.request_type}.")
    _, engine, roster = current_runtime(version)
    _require_our_ruleset(sent.get("deviceDesc"), engine.edition)
    _require_covered(sent.get("deviceDesc"), engine.edition)
    params = parameters.read(method.fields, sent)
    now = timezone.now().replace(microsecond=0)
    answer = method.answer(Call(sent, params, user, engine, roster, credentials, now, visit.counts))
    return {"type": method.response_type, "version": VERSION, **answer}


def _key_holder(request: HttpRequest, sent: Params, credentials: Credentials) -> User:
    fault = "No key was sent."
    for key in filter(None, _offered_keys(request, sent)):
        if isinstance(key, str) and (user := credentials.user_with_key(key)):
            return user
        fault = "This key is not known here."
    raise PawsError(Code.UNAUTHORIZED, f"{fault} Send your organization's as a bearer token.")


def _offered_keys(request: HttpRequest, sent: Params) -> Iterator[object]:
    scheme, _, bearer = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
    yield scheme.lower() == "bearer" and bearer.strip()
    yield from (request.GET.get(name) for name in ("token", "key"))
    yield from (sent.get(name) for name in ("key", "apiKey"))


def _require_our_ruleset(descriptor: Any, edition: Edition) -> None:
    """Before the rest is read: a device of another regime has no FCC ID to be missing."""
    rulesets = descriptor.get("rulesetIds") if isinstance(descriptor, dict) else None
    if rulesets and isinstance(rulesets, list) and edition.paws_ruleset not in rulesets:
        raise PawsError(Code.UNSUPPORTED, f"This database applies {edition.paws_ruleset} only.")


def _require_covered(descriptor: Any, edition: Edition) -> None:
    claimed = descriptor.get("fccTvbdDeviceType") if isinstance(descriptor, dict) else None
    if isinstance(claimed, str) and (reason := edition.left_out.get(claimed.lower())):
        raise PawsError(Code.UNIMPLEMENTED, reason)


def _failure(request_id: Any, error: PawsError) -> Json:
    return {"jsonrpc": "2.0", "error": error.as_json(), "id": request_id}


def _respond(body: Json | list[Json], status: int = 200) -> HttpResponse:
    try:
        content = orjson.dumps(body)
    except TypeError:
        # What is echoed may hold a huge number or half a character.
        content = json.dumps(body).encode()
    return HttpResponse(content, "application/json", status, headers={"Cache-Control": "no-store"})
