"""Turning a registrant's input into a checked record, called a draft.

These checks do slow geometry, so services call them before they take the journal's lock. The
exception is `with_new_contact`, which is quick. A draft is screened later, under the lock.
"""

from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from django.conf import settings
from django.utils import timezone

from protection.engine import Engine
from registrations.core.errors import InvalidError
from registrations.core.fields import Record, declared_fields, read_fields
from registrations.core.timestamps import stamp
from registrations.filings.fields import CONTACT_FIELDS, with_site_name_of
from registrations.filings.kinds import KINDS, our_kind_named
from registrations.filings.kinds.base import CheckContext, Kind
from registrations.filings.models import DERIVED_FIELDS, ENVELOPE, Registration
from registrations.filings.optional_fields import without_unset
from registrations.filings.statuses import Status
from registrations.filings.validation.flags import (
    CONTACT_FLAG_CODES,
    Flag,
    replace_flags,
)
from registrations.filings.validation.plausibility import contact_flags, position_flags
from registrations.runtime.engine import current_engine

# An amendment keeps these fields, unless it asks the Commission for more.
_PROCEEDING_FIELDS = ("certification", "grant")


class Amendment(NamedTuple):
    """The result of `check_amendment`."""

    record: Record
    # Whether the Commission must grant it, after public notice, before it takes effect.
    asks_more: bool = False
    # Whether nothing but the owner, the contact and the site's name can have changed.
    contact_only: bool = False


def make_draft(
    sent: Any, *, engine: Engine | None = None, granted: datetime | None = None
) -> Record:
    """Check a new registration, and return its record, which has no id or status yet.

    `granted` is the time of a grant that the Commission has already made outside the federation.
    """
    if not isinstance(sent, dict):
        raise InvalidError("Send one registration, as a JSON object.", code="invalid")
    kind = our_kind_named(sent.get("kind"))
    context = _make_context(kind, granted, engine)
    envelope = {
        "id": None,
        "administrator": settings.TVWS_CODE,
        "version": 1,
        "created": stamp(context.now),
        "updated": stamp(context.now),
        "expires": _expiry_stamp(context),
    }
    record = envelope | _check(kind, _read_input(kind, sent), context)
    if kind.matter(record) and not granted:
        kind.require_valid_request(record, None, context)
        record = kind.with_certification(record, context.now)
    return record


def preview(sent: Record, previous: Record | None = None, *, granted: bool = False) -> Record:
    """Check everything but the owner and contact, and return a record for a form's preview.

    `previous` is the record that the form amends, if any.
    """
    kind = our_kind_named(sent.get("kind"))
    context = _make_context(kind)
    fields = _read_input(kind, _without_contact(sent), leaving=CONTACT_FIELDS)
    fields, flags = kind.check(fields, context)
    flags += position_flags(kind.positions(fields))
    record = {"id": "", "flags": flags, "expires": _expiry_stamp(context)} | fields
    if kind.matter(record) and not granted:
        kind.require_valid_request(record, _previous_request(previous), context)
    return record


def check_amendment(registration: Registration, changes: Any) -> Amendment:
    """Check changes to some of a registration's fields, and return the amended record."""
    kind = registration.definition
    record = registration.record
    fields = _read_changes(registration, changes)
    if _without_contact(fields) == _without_contact(_read_input(kind, record)):
        # The rest is not checked again. A new phone number must not be refused because the
        # station has moved or the show has ended.
        renamed = with_site_name_of(record, fields)
        return Amendment(with_new_contact(renamed, fields, current_engine()), contact_only=True)

    context = _make_context(kind)
    if not kind.matter(record):
        # An amendment does not extend the term. Only a new grant or a renewal does.
        context = context._replace(expires=registration.expires)
    amended = {name: record[name] for name in ENVELOPE} | _check(kind, fields, context)
    if kind.matter(amended):
        return _amend_request(kind, amended, record, context)
    if registration.status == Status.ON_NOTICE:
        raise InvalidError(
            "This needs no waiver. Withdraw the request and register it, and it protects at once.",
            field="location",
            code="needs_no_waiver",
        )
    return Amendment(amended)


def with_new_contact(record: Record, fields: Record, engine: Engine) -> Record:
    """Return the record with the owner and contact from `fields`, and new flags about them."""
    amended: Record = record | {name: fields[name] for name in CONTACT_FIELDS}
    found = _owner_and_contact_flags(KINDS[record["kind"]], amended, engine)
    return amended | {"flags": replace_flags(record["flags"], CONTACT_FLAG_CODES, found)}


def check_renewal(registration: Registration) -> Record:
    """Check a granted registration again, and return the record to propose for another term."""
    kind = our_kind_named(registration.kind)
    context = _make_context(kind)
    checked = _check(kind, _read_input(kind, registration.record), context)
    renewed = registration.record | checked | {"expires": _expiry_stamp(context)}
    if registration.has_expired(context.now):
        _require_valid_late_renewal(kind, renewed, context)
    return kind.with_certification(renewed, context.now)


def _require_valid_late_renewal(kind: Kind, renewed: Record, context: CheckContext) -> None:
    """Hold a renewal that is filed after expiry to the conditions of a first request."""
    try:
        kind.require_valid_request(renewed, None, context)
    except InvalidError as error:
        advice = (
            "Its grant has expired, so a renewal counts as a new request. "
            "Copy the registration to a new date, and file that."
        )
        last = error.problems[-1]
        problems = [*error.problems[:-1], last._replace(detail=f"{last.detail} {advice}")]
        raise InvalidError.from_problems(problems) from None


def _read_changes(registration: Registration, changes: Any) -> Record:
    """Return the registration's input fields with the changes merged in."""
    kind = registration.definition
    if not isinstance(changes, dict):
        raise InvalidError("Send the fields to change, as a JSON object.", code="invalid")
    registration.require_version(changes.get("version"))
    if changes.get("kind", kind.name) != kind.name:
        raise InvalidError(
            "A registration cannot change its kind. Withdraw it, and register the other kind.",
            field="kind",
            code="read_only",
        )
    fields = _read_input(kind, kind.merge_changes(registration.record, changes))
    if kind.identity(fields) != registration.identity:
        raise InvalidError(
            "Another FCC ID or serial number is another device. Register it separately.",
            field="serial_number",
            code="read_only",
        )
    return kind.reconcile(fields, registration.record)


def _amend_request(kind: Kind, amended: Record, record: Record, context: CheckContext) -> Amendment:
    """Check an amendment whose result needs the Commission's grant."""
    previous = _previous_request(record)
    kind.require_valid_request(amended, previous, context)
    if previous is None or kind.asks_more(amended, previous, context):
        request = amended | {"expires": _expiry_stamp(context)}
        return Amendment(kind.with_certification(request, context.now), asks_more=True)
    carried_over = {name: record[name] for name in _PROCEEDING_FIELDS if name in record}
    return Amendment(amended | carried_over)


def _previous_request(record: Record | None) -> Record | None:
    """Return the record if it is one that needed the Commission's grant, and otherwise None."""
    if record and KINDS[record["kind"]].matter(record):
        return record
    return None


def _make_context(
    kind: Kind, granted: datetime | None = None, engine: Engine | None = None
) -> CheckContext:
    now = timezone.now()
    term_start = granted or now
    expires = term_start + kind.term if kind.term else None
    return CheckContext(engine or current_engine(), now, expires)


def _expiry_stamp(context: CheckContext) -> str | None:
    return stamp(context.expires) if context.expires else None


def _without_contact(fields: Record) -> Record:
    left_out = (*CONTACT_FIELDS, "site_name")
    return {name: value for name, value in fields.items() if name not in left_out}


def _read_input(kind: Kind, sent: Record, leaving: tuple[str, ...] = ()) -> Record:
    """Run the kind's input serializer, apart from the fields in `leaving`.

    Read-only fields are ignored, so that a client can fetch a record, edit it and send it back.
    """
    read_only = _read_only_fields(kind)
    writable = {name: value for name, value in sent.items() if name not in read_only}
    fields = read_fields(kind.input_serializer, writable, strict=True, leaving=leaving)
    return without_unset(kind.input_serializer, fields)


@cache
def _read_only_fields(kind: Kind) -> set[str]:
    shown = {*ENVELOPE, *DERIVED_FIELDS, *declared_fields(kind.record_serializer)}
    return shown - set(declared_fields(kind.input_serializer))


def _check(kind: Kind, fields: Record, context: CheckContext) -> Record:
    """Run the kind's checks and the common ones. Return the fields to store, with "flags"."""
    fields, flags = kind.check(fields, context)
    flags += position_flags(kind.positions(fields))
    return fields | {"flags": _owner_and_contact_flags(kind, fields, context.engine) + flags}


def _owner_and_contact_flags(kind: Kind, fields: Record, engine: Engine) -> list[Flag]:
    return contact_flags(fields) + kind.owner_flags(fields, engine)
