"""From what was sent to a record. It runs before the journal's lock is taken: geometry is slow."""

from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from django.conf import settings
from django.utils import timezone

from protection.engine import Engine
from registrations.core.errors import InvalidError
from registrations.core.fields import Record, declared_fields, read_fields
from registrations.core.timestamps import stamp
from registrations.filings.fields import CONTACT_FIELDS
from registrations.filings.kinds import kind_named, our_kind_named
from registrations.filings.kinds.base import CheckContext, Kind
from registrations.filings.models import Registration
from registrations.filings.selectors import ENVELOPE
from registrations.filings.statuses import Status
from registrations.filings.validation.duplicates import DuplicateChecker, with_duplicate_flags
from registrations.filings.validation.flags import (
    CONTACT_FLAG_CODES,
    Flag,
    FlagCode,
    contact_flags,
    holding,
    position_flags,
    replaced,
)
from registrations.runtime.engine import current_engine

_WORKED_OUT = ("protection", "safe_channels", "proceeding")

# These stay with a record for as long as it asks for no more than it did.
_FROM_PROCEEDING = ("certification", "grant")


class Amendment(NamedTuple):
    record: Record
    # Whether it must go through notice before it counts.
    asks_more: bool = False
    contact_only: bool = False


def make_draft(
    sent: Any, *, engine: Engine | None = None, granted: datetime | None = None
) -> Record:
    """The record that registering would make, before `with_initial_status` and without its id."""
    if not isinstance(sent, dict):
        raise InvalidError("Send one registration, as a JSON object.", code="invalid")
    kind = our_kind_named(sent.get("kind"))
    at = _circumstances(kind, granted, engine)
    envelope = {
        "id": None,
        "administrator": settings.TVWS_CODE,
        "version": 1,
        "created": stamp(at.now),
        "updated": stamp(at.now),
        "expires": at.expires and stamp(at.expires),
    }
    record = envelope | _checked(kind, _read(kind, sent), at)
    if kind.matter(record) and not granted:
        kind.require_valid_request(record, None, at)
        record = kind.with_certification(record, at.now)
    return record


def preview(sent: Record, standing: Record | None = None, *, granted: bool = False) -> Record:
    """What a form shows before its contact is filled in: the rest of the record, checked."""
    kind = our_kind_named(sent.get("kind"))
    at = _circumstances(kind)
    fields, flags = kind.check(_read(kind, _apart_from_contact(sent), leaving=CONTACT_FIELDS), at)
    flags += position_flags(kind.positions(fields))
    record = {"id": "", "flags": flags, "expires": at.expires and stamp(at.expires)} | fields
    if kind.matter(record) and not granted:
        kind.require_valid_request(record, standing and _before_commission(standing), at)
    return record | {"status": _first_status(record)}


def with_initial_status(record: Record, organisation_id: int, others: DuplicateChecker) -> Record:
    record = others.with_flags(record, organisation_id)
    return record | {"status": _first_status(record)}


def check_amendment(registration: Registration, changes: Any) -> Amendment:
    kind, record = registration.definition, registration.record
    if not isinstance(changes, dict):
        raise InvalidError("Send the fields to change, as a JSON object.", code="invalid")
    registration.require_version(changes.get("version"))
    if changes.get("kind", kind.name) != kind.name:
        raise InvalidError(
            "A registration cannot change its kind. Withdraw it, and register the other kind.",
            field="kind",
            code="read_only",
        )
    fields = _read(kind, kind.merged(record, changes))
    if kind.identity(fields) != registration.identity:
        raise InvalidError(
            "Another FCC ID or serial number is another device. Register it separately.",
            field="serial_number",
            code="read_only",
        )
    if _apart_from_contact(fields) == _apart_from_contact(_read(kind, record)):
        # A new phone number must not be refused because the station has moved, or a show ended.
        return Amendment(with_new_contact(record, fields, current_engine()), contact_only=True)
    at = _circumstances(kind)
    if not kind.matter(record):
        at = at._replace(expires=registration.expires)
    amended = {name: record[name] for name in ENVELOPE} | _checked(kind, fields, at)
    amended = with_duplicate_flags(amended, registration.organisation_id)
    if kind.matter(amended):
        return _amended_request(kind, amended, record, at)
    if registration.status == Status.ON_NOTICE:
        raise InvalidError(
            "This needs no waiver. Withdraw the request and register it, and it protects at once.",
            field="location",
            code="needs_no_waiver",
        )
    if registration.is_active:
        _require_nothing_to_hold(amended, registration)
    return Amendment(amended)


def with_new_contact(record: Record, fields: Record, engine: Engine) -> Record:
    amended: Record = record | {name: fields[name] for name in CONTACT_FIELDS}
    doubts = _doubts_about_people(kind_named(record["kind"]), amended, engine)
    return amended | {"flags": replaced(record["flags"], CONTACT_FLAG_CODES, doubts)}


def check_renewal(registration: Registration) -> Record:
    """What a venue asks for again."""
    kind, record = our_kind_named(registration.kind), registration.record
    at = _circumstances(kind)
    assert at.expires
    return kind.with_certification(
        record | _checked(kind, _read(kind, record), at) | {"expires": stamp(at.expires)}, at.now
    )


def _amended_request(kind: Kind, amended: Record, record: Record, at: CheckContext) -> Amendment:
    standing = _before_commission(record)
    kind.require_valid_request(amended, standing, at)
    if standing is None or kind.asks_more(amended, standing, at):
        asked = amended | {"expires": at.expires and stamp(at.expires)}
        return Amendment(kind.with_certification(asked, at.now), asks_more=True)
    return Amendment(amended | {name: record[name] for name in _FROM_PROCEEDING if name in record})


def _before_commission(record: Record) -> Record | None:
    return record if kind_named(record["kind"]).matter(record) else None


def _require_nothing_to_hold(amended: Record, registration: Registration) -> None:
    """Holding an active one would end its protection over what may be a slip of the finger."""
    before = with_duplicate_flags(registration.record, registration.organisation_id)
    renamed = amended.get("call_sign") != before.get("call_sign")
    for doubt in holding(amended["flags"]):
        about_call_sign = doubt["code"] == FlagCode.UNKNOWN_CALL_SIGN
        if renamed if about_call_sign else doubt not in before["flags"]:
            raise InvalidError(
                f"{doubt['detail']} Check it, or register it separately to have it reviewed.",
                field="call_sign" if about_call_sign else None,
                code=doubt["code"],
            )


def _first_status(record: Record) -> str:
    if kind_named(record["kind"]).matter(record):
        return Status.ON_NOTICE.value
    return (Status.HELD if holding(record["flags"]) else Status.ACTIVE).value


def _circumstances(
    kind: Kind, granted: datetime | None = None, engine: Engine | None = None
) -> CheckContext:
    now = timezone.now()
    return CheckContext(
        engine or current_engine(), now, (granted or now) + kind.term if kind.term else None
    )


def _apart_from_contact(fields: Record) -> Record:
    return {name: value for name, value in fields.items() if name not in CONTACT_FIELDS}


def _read(kind: Kind, sent: Record, leaving: tuple[str, ...] = ()) -> Record:
    theirs = {name: value for name, value in sent.items() if name not in _written_by_us(kind)}
    return read_fields(kind.input_serializer, theirs, strict=True, leaving=leaving)


@cache
def _written_by_us(kind: Kind) -> set[str]:
    """These are ignored, so that a record can be fetched, edited and sent back."""
    return {*ENVELOPE, *_WORKED_OUT, *declared_fields(kind.record_serializer)} - {
        *declared_fields(kind.input_serializer)
    }


def _checked(kind: Kind, fields: Record, circumstances: CheckContext) -> Record:
    fields, flags = kind.check(fields, circumstances)
    flags += position_flags(kind.positions(fields))
    return fields | {"flags": _doubts_about_people(kind, fields, circumstances.engine) + flags}


def _doubts_about_people(kind: Kind, fields: Record, engine: Engine) -> list[Flag]:
    return contact_flags(fields) + kind.owner_flags(fields, engine)
