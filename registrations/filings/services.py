"""What an owner does to a registration. Pages, the API and PAWS all come through here."""

from datetime import datetime
from typing import Any, NamedTuple

from django.conf import settings
from django.utils import timezone
from rest_framework.exceptions import ValidationError

from registrations.errors import ForbiddenError, InvalidError, OutOfTurnError
from registrations.filings.fields import Record, Text
from registrations.filings.flags import (
    ABOUT_CONTACT,
    Flag,
    doubts_about_contact,
    doubts_about_places,
    holding,
    replaced,
)
from registrations.filings.kinds import kind_named
from registrations.filings.kinds.base import Circumstances, Kind
from registrations.filings.models import Registration
from registrations.filings.moving import (
    fingerprint_of,
    make_move,
    rewrite,
    with_doubts_about_identity,
)
from registrations.filings.selectors import ENVELOPE, get_registration, our_own
from registrations.filings.statuses import STANDING, Move, Status, status_after
from registrations.journal import writing as journal
from registrations.live import current_engine
from registrations.notices.mail import notify
from registrations.organisations.models import Role, User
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
    envelope = {
        "id": None,
        "administrator": settings.TVWS_CODE,
        "version": 1,
        "created": stamp(now),
        "updated": stamp(now),
        "expires": expires and stamp(expires),
    }
    return _as_new(envelope | _checked(kind, _read(kind, sent), expires))


def preview(sent: Record) -> Record:
    """What a form shows before its contact is filled in: the rest of the record, checked."""
    kind, now = kind_named(sent.get("kind")), timezone.now()
    expires = now + kind.term if kind.term else None
    fields = _read(kind, _apart_from_contact(sent), leaving=_CONTACT_FIELDS)
    fields, flags = kind.check(fields, Circumstances(current_engine(), now, expires))
    flags += doubts_about_places(kind.positions(fields))
    status = Status.HELD if holding(flags) else Status.ACTIVE
    envelope = {"id": "", "status": status, "flags": flags, "expires": expires and stamp(expires)}
    return envelope | fields


def register(sent: Any, *, by: User) -> Filed:
    """A device that its owner registers again, as after a move, keeps its record."""
    record = draft(sent)
    fingerprint, identity = fingerprint_of(record), kind_named(record["kind"]).identity(record)
    with journal.change(by=by) as change:
        standing = our_own().filter(status__in=STANDING).exclude(expires__lte=change.at).order_by()
        twins = standing.filter(fingerprint=fingerprint, organisation=by.organisation_id)
        if twin := next(iter(twins), None):
            return Filed(twin, created=False)
        record = _as_new(record)
        if identity and (earlier := next(iter(standing.filter(identity=identity)), None)):
            require_own_device(earlier, by)
            envelope = {name: earlier.record[name] for name in ENVELOPE if name != "flags"}
            rewrite(change, earlier, Move.AMEND, record | envelope)
            return Filed(earlier, created=False)
        registration = Registration(organisation_id=by.organisation_id, fingerprint=fingerprint)
        registration.hold(record | {"id": _next_id(change.at)})
        change.save("registered", registration)
        if registration.status == Status.HELD:
            administrators = User.objects.filter(role=Role.ADMINISTRATOR)
            notify(administrators, "held", registration=registration)
    return Filed(registration, created=True)


def amend(registration_id: str, changes: Any, *, by: User, reason: str = "") -> Registration:
    seen = owned_registration(registration_id, by)
    status_after(seen.status, Move.AMEND)
    amended = _amended(seen, changes)
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        registration = get_registration(registration_id)
        if registration.revision != seen.revision:
            raise OutOfTurnError(
                "Someone changed this registration at the same moment. Look at it, and try again.",
                code="changed_meanwhile",
            )
        rewrite(change, registration, Move.AMEND, with_doubts_about_identity(amended))
    return registration


def renew(registration_id: str, *, by: User) -> Registration:
    """15.713(h)(8): valid for no more than a year, so the new term counts from today."""
    with journal.change(by=by) as change:
        registration = owned_registration(registration_id, by)
        if (term := registration.definition.term) is None:
            raise OutOfTurnError(
                "This kind of registration cannot be renewed. Register any later use anew."
                if registration.expires
                else "This stays registered until it is withdrawn, so it needs no renewal.",
                code="does_not_expire",
            )
        renewed = registration.record | {"expires": stamp(change.at + term)}
        registration.definition.require_usable(renewed)
        make_move(change, registration, Move.RENEW, renewed)
    return registration


def withdraw(registration_id: str, *, by: User, reason: str = "") -> Registration:
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        registration = owned_registration(registration_id, by)
        make_move(change, registration, Move.WITHDRAW, registration.record)
    return registration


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
            "Only the organization that made this registration can change it.", code="not_owner"
        )
    return registration


def require_own_device(registration: Registration, user: User) -> None:
    if not registration.belongs_to(user):
        raise ForbiddenError(
            f"Another organization registered this device, as {registration.id}. It must "
            "withdraw that first.",
            field="serial_number",
            code="not_owner",
        )


def _as_new(record: Record) -> Record:
    record = with_doubts_about_identity(record)
    return record | {"status": (Status.HELD if holding(record["flags"]) else Status.ACTIVE).value}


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
    if kind.identity(fields) != registration.identity:
        raise InvalidError(
            "Another FCC ID or serial number is another device. Register it separately.",
            field="serial_number",
            code="read_only",
        )
    if _apart_from_contact(fields) == _apart_from_contact(_read(kind, record)):
        # A new phone number must not be refused because the station has moved, or a show ended.
        amended: Record = record | {name: fields[name] for name in _CONTACT_FIELDS}
        doubts = _doubts_about_people(kind, amended)
        return amended | {"flags": replaced(record["flags"], ABOUT_CONTACT, doubts)}
    amended = {name: record[name] for name in ENVELOPE} | _checked(
        kind, fields, registration.expires
    )
    renamed = amended.get("call_sign") != record.get("call_sign")
    if renamed and registration.is_active and (doubts := holding(amended["flags"])):
        # Holding it would end its protection over what may be a slip of the finger.
        detail = f"{doubts[0]['detail']} Check it, or register it separately to have it reviewed."
        raise InvalidError(detail, field="call_sign", code=doubts[0]["code"])
    return amended


def tidy_reason(reason: str) -> str:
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
    flags += doubts_about_places(kind.positions(fields))
    return fields | {"flags": _doubts_about_people(kind, fields) + flags}


def _doubts_about_people(kind: Kind, fields: Record) -> list[Flag]:
    return doubts_about_contact(fields) + kind.doubts_about_owner(fields, current_engine())


def _next_id(at: datetime) -> str:
    prefix = f"{at:%y%m%d}{settings.TVWS_CODE}"
    today = Registration.objects.filter(id__range=(f"{prefix}0000000", f"{prefix}9999999"))
    last = today.order_by("id").values_list("id", flat=True).last()
    return f"{prefix}{int(last[-7:]) + 1 if last else 1:07d}"
