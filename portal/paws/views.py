"""The view for ``POST /paws``: JSON-RPC 2.0 framing, authentication by API key, and counting."""

import json
import logging
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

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
from portal.paws.errors import REFUSALS, Code, PawsError, to_paws_error
from portal.paws.methods import METHODS, Call
from portal.paws.owners import with_parameter_names
from portal.paws.parameters import Params
from portal.paws.spectra import Json, database_change
from portal.server.fast_lane import ARRIVED
from protection.editions import Edition
from registrations.core.errors import InvalidError
from registrations.device_access import DeviceAccess, require_covered_class
from registrations.journal.versions import version_since
from registrations.organisations.models import Scope, User
from registrations.organisations.permissions import require_scope
from registrations.runtime.credentials import Credentials, credentials_as_of
from registrations.runtime.engine import current_runtime
from registrations.usage.models import REFUSED, REQUESTS
from registrations.usage.services import add_counts, mark_key_used

logger = logging.getLogger(__name__)

VERSION = "1.0"
MAX_CALLS = 20


@dataclass
class _CallUsage:
    """What one call adds to the usage report, and for which organisation, once that is known."""

    counts: Counter[str]
    organisation_id: int | None = None


@login_not_required
@csrf_exempt
@require_POST
def endpoint(request: HttpRequest) -> HttpResponse:
    if not is_secure_or_local(request):
        refusal = PawsError(Code.UNAUTHORIZED, "Devices must use HTTPS (47 CFR 15.713(j)(1)).")
        return _respond(_error_reply(None, refusal), status=403)
    try:
        body = _parse_body(request)
    except PawsError as error:
        return _respond(_error_reply(None, error))
    if isinstance(body, list):
        return _respond([_reply_to(request, each) for each in body])
    return _respond(_reply_to(request, body))


def _parse_body(request: HttpRequest) -> Any:
    """Parse the body as JSON, whatever its Content-Type.

    NaN and infinite numbers become text, so that they are refused only where they are used.
    """
    try:
        content = request.body
        body = _DECODER.decode(content.decode(json.detect_encoding(content), "surrogatepass"))
        # A body with few brackets cannot be deep, and counting them is quicker than a walk.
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
    number = float(text)
    return number if math.isfinite(number) else text


_DECODER = json.JSONDecoder(parse_constant=str, parse_float=_finite_or_text)


def _reply_to(request: HttpRequest, message: Any) -> Json:
    if not isinstance(message, dict) or isinstance(message.get("id"), dict | list | bool):
        refusal = "A request is an object with jsonrpc, method, params and a string id."
        return _error_reply(None, PawsError(Code.INVALID_REQUEST, refusal))
    usage = _CallUsage(Counter({REQUESTS: 1}))
    try:
        result = _call_method(request, message, usage)
        reply = {"jsonrpc": "2.0", "result": result, "id": message.get("id")}
    except Exception as error:
        paws_error = _translate_exception(error)
        usage.counts = Counter([REQUESTS, REFUSED + paws_error.code.name.lower()])
        reply = _error_reply(message.get("id"), paws_error)
    add_counts(usage.organisation_id, usage.counts)
    return reply


def _translate_exception(error: Exception) -> PawsError:
    """Return the error to send for an exception, and log the exception unless it is a refusal."""
    if isinstance(error, REFUSALS):
        return to_paws_error(error)
    if cause := describe_outage(error):
        logger.error("A PAWS request failed: %s", error)
        return PawsError(Code.NO_DATA, cause)
    logger.error("A PAWS request failed.", exc_info=error)
    return PawsError(Code.INTERNAL_ERROR, "The fault is in our log. Try again later.")


def _call_method(request: HttpRequest, message: Json, usage: _CallUsage) -> Json:
    name = message.get("method")
    raw_params = message.get("params", {})
    if message.get("jsonrpc", "2.0") != "2.0" or not isinstance(name, str):
        raise PawsError(Code.INVALID_REQUEST, 'A request has "jsonrpc": "2.0" and a method.')
    if (method := METHODS.get(name)) is None:
        raise PawsError(Code.METHOD_NOT_FOUND, f"There is no method {name[:60]}.")
    if not isinstance(raw_params, dict):
        raise PawsError(Code.INVALID_PARAMS, "params must be an object.")
    # Only the first call of a batch may share a read of the version with other requests. Later
    # calls must see what the earlier ones wrote.
    version = version_since(request.META.pop(ARRIVED, math.inf))
    credentials = credentials_as_of(version.credentials)
    user = _authenticate(request, raw_params, credentials)
    usage.organisation_id = user.organisation_id
    # Only a different major version is incompatible (RFC 7545, 4.2).
    if str(raw_params.get("version", VERSION)).partition(".")[0] != VERSION[0]:
        raise PawsError(Code.VERSION, f"This database speaks PAWS {VERSION}.")
    if raw_params.get("type", method.request_type) != method.request_type:
        raise PawsError(Code.INVALID_VALUE, f"The type of {name} is {method.request_type}.")
    _, engine, device_index = current_runtime(version)
    _require_supported_device(raw_params.get("deviceDesc"), engine.edition)
    params = parameters.validate(method.fields, raw_params)
    now = timezone.now().replace(microsecond=0)
    access = DeviceAccess(user, engine, device_index, credentials)
    try:
        answer = method.handler(Call(raw_params, params, access, now, usage.counts))
    except InvalidError as error:
        raise with_parameter_names(error, raw_params) from None
    return {"type": method.response_type, "version": VERSION, **answer, **database_change(now)}


def _authenticate(request: HttpRequest, raw_params: Params, credentials: Credentials) -> User:
    fault = "No key was sent."
    for secret in filter(None, _offered_keys(request, raw_params)):
        if isinstance(secret, str) and (key := credentials.find_key(secret)):
            require_scope(key, Scope.DEVICES)
            mark_key_used(key)
            return key.principal
        fault = "This key is not known here."
    raise PawsError(Code.UNAUTHORIZED, f"{fault} Send your organization's as a bearer token.")


def _offered_keys(request: HttpRequest, raw_params: Params) -> Iterator[object]:
    """Yield the value, if any, in each of the places where clients put their key."""
    scheme, _, bearer = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
    if scheme.lower() == "bearer":
        yield bearer.strip()
    yield from (request.GET.get(name) for name in ("token", "key"))
    yield from (raw_params.get(name) for name in ("key", "apiKey"))


def _require_supported_device(descriptor: Any, edition: Edition) -> None:
    """Raise if the raw descriptor names another ruleset, or a class that we do not serve.

    This runs before validation, which would give a misleading error: a device under another
    country's rules, for example, would be told that it lacks an FCC ID.
    """
    if not isinstance(descriptor, dict):
        return
    rulesets = descriptor.get("rulesetIds")
    if rulesets and isinstance(rulesets, list) and edition.paws_ruleset not in rulesets:
        raise PawsError(Code.UNSUPPORTED, f"This database applies {edition.paws_ruleset} only.")
    device_class = descriptor.get("fccTvbdDeviceType")
    if isinstance(device_class, str):
        require_covered_class(device_class, edition)


def _error_reply(request_id: Any, error: PawsError) -> Json:
    return {"jsonrpc": "2.0", "error": error.as_json(), "id": request_id}


def _respond(body: Json | list[Json], status: int = 200) -> HttpResponse:
    content = json.dumps(body, separators=(",", ":"))
    return HttpResponse(content, "application/json", status, headers={"Cache-Control": "no-store"})
