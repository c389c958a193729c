"""Every change to a registration. Pages, the API and timers all come through here."""

from datetime import datetime
from typing import Any, NamedTuple

from django.conf import settings
from django.utils import timezone
from rest_framework.exceptions import ValidationError

from registrations.errors import ForbiddenError, InvalidError, OutOfTurnError
from registrations.filings.fields import Record, Text
from registrations.filings.flags import doubts_about_contact
from registrations.filings.kinds import kind_named
from registrations.filings.kinds.base import Circumstances, Kind
from registrations.filings.models import Registration
from registrations.filings.selectors import ENVELOPE, get_registration
from registrations.filings.statuses import Move, Status, status_after
from registrations.journal import writing as journal
from registrations.journal.hashing import canonical, hash_of
from registrations.live import current_engine
from registrations.notices.mail import notify
from registrations.organisations.models import User
from registrations.times import stamp

_WORKED_OUT = ("protection",)
_CONTACT_FIELDS = ("owner", "contact")


class Filed(NamedTuple):
    registration: Registration
    # False when the organisation already had this very registration.
    created: bool


def draft(sent: Any) -> Record:
    """The record that `register` would make, without its id. Nothing is saved."""
    if not isinstance(sent, dict):
        raise InvalidError("Send one registration, as a JSON object.", code="invalid")
    kind, now = kind_named(sent.get("kind")), timezone.now()
    expires = now + kind.term if kind.term else None
    return _checked(kind, _read(kind, sent), expires) | {
        "id": None,
        "administrator": settings.TVWS_CODE,
        "status": Status.ACTIVE.value,
        "version": 1,
        "created": stamp(now),
        "updated": stamp(now),
        "expires": expires and stamp(expires),
    }


def preview(sent: Record) -> Record:
    """What a form shows before its contact is filled in: the rest of the record, checked."""
    kind, now = kind_named(sent.get("kind")), timezone.now()
    expires = now + kind.term if kind.term else None
    fields = _read(kind, _apart_from_contact(sent), leaving=_CONTACT_FIELDS)
    fields, flags = kind.check(fields, Circumstances(current_engine(), now, expires))
    return fields | {"id": "", "flags": flags, "expires": expires and stamp(expires)}


def register(sent: Any, *, by: User) -> Filed:
    record = draft(sent)
    fingerprint = _fingerprint(record)
    with journal.change(by=by) as change:
        twins = Registration.objects.filter(
            fingerprint=fingerprint, organisation=by.organisation_id, status=Status.ACTIVE
        )
        if twin := twins.exclude(expires__lte=change.at).first():
            return Filed(twin, created=False)
        registration = Registration(organisation_id=by.organisation_id, fingerprint=fingerprint)
        registration.hold(record | {"id": _next_id(change.at)})
        change.save("registered", registration)
    return Filed(registration, created=True)


def amend(registration_id: str, changes: Any, *, by: User, reason: str = "") -> Registration:
    seen = owned_registration(registration_id, by)
    status_after(seen.status, Move.AMEND)
    amended = _amended(seen, changes)
    with journal.change(by=by, reason=_tidy_reason(reason)) as change:
        registration = get_registration(registration_id)
        if registration.revision != seen.revision:
            raise OutOfTurnError(
                "Someone changed this registration at the same moment. Look at it, and try again.",
                code="changed_meanwhile",
            )
        if amended != registration.record:
            registration.fingerprint = _fingerprint(amended)
            _move(change, registration, Move.AMEND, amended)
    return registration


def renew(registration_id: str, *, by: User) -> Registration:
    """15.713(h)(8): valid for no more than a year, so the new term counts from today."""
    with journal.change(by=by) as change:
        registration = owned_registration(registration_id, by)
        if (term := registration.definition.term) is None:
            raise OutOfTurnError(
                "A receive site stays registered until it is withdrawn, so it needs no renewal.",
                code="does_not_expire",
            )
        renewed = registration.record | {"expires": stamp(change.at + term)}
        registration.definition.require_usable(renewed)
        _move(change, registration, Move.RENEW, renewed)
    return registration


def withdraw(registration_id: str, *, by: User, reason: str = "") -> Registration:
    with journal.change(by=by, reason=_tidy_reason(reason)) as change:
        registration = owned_registration(registration_id, by)
        _move(change, registration, Move.WITHDRAW, registration.record)
    return registration


def lapse_expired() -> None:
    """Protection ends at the expiry by itself. This records it, and tells the owner."""
    due = Registration.objects.filter(
        administrator=settings.TVWS_CODE, status=Status.ACTIVE, expires__lte=timezone.now()
    )
    for registration_id in list(due.values_list("id", flat=True)):
        with journal.change(by=None, reason="Its term ended without a renewal.") as change:
            if registration := due.filter(id=registration_id).first():
                _move(change, registration, Move.LAPSE, registration.record)
                owners = User.objects.filter(organisation__registrations=registration)
                notify(owners, "lapsed", registration=registration)


def owned_registration(registration_id: str, user: User) -> Registration:
    registration = get_registration(registration_id)
    if registration.is_copy:
        raise ForbiddenError(
            f"This is a read-only copy. Its owner can change it at {registration.administrator}, "
            "the administrator where it was registered.",
            code="read_only_copy",
        )
    if not registration.belongs_to(user):
        raise ForbiddenError(
            "Only the organisation that made this registration can change it.", code="not_owner"
        )
    return registration


def _move(change: journal.Change, registration: Registration, move: Move, record: Record) -> None:
    status = status_after(registration.status, move)
    version = registration.record["version"] + 1
    registration.hold(
        record | {"status": status.value, "version": version, "updated": stamp(change.at)}
    )
    change.save(move.value, registration)


def _amended(registration: Registration, changes: Any) -> Record:
    kind, record = registration.definition, registration.record
    if not isinstance(changes, dict):
        raise InvalidError("Send the fields to change, as a JSON object.", code="invalid")
    if changes.get("kind", kind.name) != kind.name:
        raise InvalidError(
            "A registration cannot change its kind. Withdraw it, and register the other kind.",
            field="kind",
            code="read_only",
        )
    fields = _read(kind, kind.merged(record, changes))
    envelope = {name: record[name] for name in ENVELOPE}
    if _apart_from_contact(fields) != _apart_from_contact(_read(kind, record)):
        return envelope | _checked(kind, fields, registration.expires)
    # A new phone number must not be refused because the station has since moved, or a show ended.
    kept = [flag for flag in record["flags"] if flag not in doubts_about_contact(record)]
    contact = {name: fields[name] for name in _CONTACT_FIELDS}
    return {**record, **contact, "flags": doubts_about_contact(fields) + kept}


def _tidy_reason(reason: str) -> str:
    try:
        return str(Text(500, allow_blank=True).run_validation(reason))
    except ValidationError as error:
        raise InvalidError.from_details({"reason": error.detail}) from None


def _apart_from_contact(fields: Record) -> Record:
    return {name: value for name, value in fields.items() if name not in _CONTACT_FIELDS}


def _read(kind: Kind, sent: Record, leaving: tuple[str, ...] = ()) -> Record:
    # What we write ourselves is ignored, so that a record can be fetched, edited and sent back.
    ours = {*ENVELOPE, *_WORKED_OUT, *kind.stored._declared_fields} - {*kind.sent._declared_fields}
    theirs = {name: value for name, value in sent.items() if name not in ours}
    reader = kind.sent(data=theirs, context={"strict": True})
    for name in leaving:
        del reader.fields[name]
    if not reader.is_valid():
        raise InvalidError.from_details(reader.errors)
    return dict(reader.validated_data)


def _checked(kind: Kind, fields: Record, expires: datetime | None) -> Record:
    """Runs before the journal's lock is taken: geometry is slow, and SQLite has one writer."""
    fields, flags = kind.check(fields, Circumstances(current_engine(), timezone.now(), expires))
    return fields | {"flags": doubts_about_contact(fields) + flags}


def _fingerprint(record: Record) -> str:
    sent = kind_named(record["kind"]).sent._declared_fields
    return hash_of(canonical({name: record.get(name) for name in sent}))


def _next_id(at: datetime) -> str:
    prefix = f"{at:%y%m%d}{settings.TVWS_CODE}"
    today = Registration.objects.filter(id__range=(f"{prefix}0000000", f"{prefix}9999999"))
    last = today.order_by("id").values_list("id", flat=True).last()
    return f"{prefix}{int(last[-7:]) + 1 if last else 1:07d}"
