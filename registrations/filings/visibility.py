"""What each viewer may see of a registration and of its history."""

from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from registrations.core.fields import Record, declared_fields
from registrations.filings.models import ENVELOPE, HIDDEN, Registration, kind_of
from registrations.filings.statuses import Transition
from registrations.journal.published import record_from_entry
from registrations.journal.selectors import entries_about
from registrations.organisations.models import Role, User

# The models import this module, and loading them must not load the rule engine.
if TYPE_CHECKING:
    from protection.engine import Engine


class Audience(Enum):
    # The owner and staff see everything.
    PRIVATE = auto()
    PUBLIC = auto()
    # This is the public, once the Commission has had a removed record's personal details hidden.
    REDACTED = auto()


class RecordVersion(NamedTuple):
    """One entry in a registration's history."""

    at: str
    action: str
    # The role that made the change.
    by: str
    reason: str
    # The e-mail address of whoever made the change, or "" if the viewer may not see it.
    actor: str
    record: Record


def audience_of(registration: Registration, viewer: object = None) -> Audience:
    if registration.belongs_to(viewer) or _is_staff(viewer):
        return Audience.PRIVATE
    return Audience.REDACTED if registration.is_hidden else Audience.PUBLIC


def visible_record(record: Record, audience: Audience) -> Record:
    """Return the fields of the record that the audience may see.

    Unknown fields are always left out, because a field from a newer peer might be private.
    """
    kind = kind_of(record)
    known = (*ENVELOPE, *declared_fields(kind.record_serializer))
    shown = {name: record[name] for name in known if name in record}
    if audience is Audience.PRIVATE:
        return shown
    public = {name: value for name, value in shown.items() if name not in kind.confidential}
    public["contact"] = {
        name: value for name, value in record["contact"].items() if name in kind.public_contact
    }
    return _redacted(public) if audience is Audience.REDACTED else public


def _redacted(record: Record) -> Record:
    redacted = record | {
        "owner": HIDDEN,
        "contact": dict.fromkeys(record["contact"], HIDDEN),
        # A flag may quote a name, an address or a phone number.
        "flags": [each | {"detail": HIDDEN} for each in record["flags"]],
    }
    for name in ("signer", "site_name"):
        if name in record:
            redacted[name] = HIDDEN
    if "certification" in record:
        redacted["certification"] = record["certification"] | {"signer": HIDDEN}
    return redacted


def describe(registration: Registration, viewer: object, engine: "Engine") -> Record:
    """Return the record as this viewer may see it, with its derived fields."""
    audience = audience_of(registration, viewer)
    shown = visible_record(registration.effective_record, audience)
    if registration.held_amendment and audience is Audience.PRIVATE:
        shown["held_amendment"] = visible_record(registration.held_version, audience)
    return shown | registration.definition.derived_fields(registration.record, engine)


def history(registration: Registration, viewer: object) -> list[RecordVersion]:
    """Return every version of the registration as this viewer may see it, oldest first.

    An owner sees a former owner's versions as the public does, and never sees who among the staff
    made a change.
    """
    entries = entries_about(registration.administrator, registration.record_type, registration.id)
    is_staff = _is_staff(viewer)
    audience = audience_of(registration, viewer)
    versions = []
    for entry in entries.filter(set_aside="").reverse():
        content = entry.content
        sees_actor = is_staff or (audience is Audience.PRIVATE and entry.role == Role.REGISTRANT)
        record = visible_record(record_from_entry(entry, Registration), audience)
        reason = content["reason"]
        if audience is Audience.REDACTED and reason and entry.role != Role.COMMISSION:
            reason = HIDDEN
        actor = entry.actor if sees_actor else ""
        versions.append(
            RecordVersion(content["at"], content["action"], content["by"], reason, actor, record)
        )
        if content["action"] == Transition.HAND_OVER and not is_staff:
            audience = audience_of(registration)
    return versions[::-1]


def _is_staff(viewer: object) -> bool:
    return isinstance(viewer, User) and viewer.is_staff
