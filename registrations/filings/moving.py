"""The steps that every change to a registration shares. They run under the journal's lock."""

from registrations.filings import flags
from registrations.filings.fields import Record
from registrations.filings.flags import Doubt
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.statuses import STANDING, Move, Status, status_after
from registrations.journal.hashing import canonical, hash_of
from registrations.journal.writing import Change
from registrations.notices.mail import notify
from registrations.organisations.models import User
from registrations.times import stamp


def make_move(change: Change, registration: Registration, move: Move, record: Record) -> None:
    status = status_after(registration.status, move)
    version = registration.record["version"] + 1
    registration.fingerprint = fingerprint_of(record)
    registration.hold(
        record | {"status": status.value, "version": version, "updated": stamp(change.at)}
    )
    change.save(move.value, registration)


def rewrite(change: Change, registration: Registration, move: Move, record: Record) -> None:
    """Unless nothing differs. A held one is released once nothing holds it."""
    if (record := without_cleared(registration, record)) == registration.record:
        return
    make_move(change, registration, move, record)
    if registration.status == Status.HELD and not flags.holding(record["flags"]):
        make_move(change, registration, Move.RELEASE, registration.record)


def without_cleared(registration: Registration, record: Record) -> Record:
    return record | {"flags": [f for f in record["flags"] if f not in registration.cleared_flags]}


def with_doubts_about_identity(record: Record) -> Record:
    """What the other registrations of the same device say about this one."""
    if not (identity := KINDS[record["kind"]].identity(record)):
        return record
    others = Registration.objects.filter(identity=identity).order_by("id")
    found = []
    if peers := sorted({o.administrator for o in others if o.is_copy and o.status in STANDING}):
        detail = f"This FCC ID and serial number are also registered at {' and '.join(peers)}."
        found.append(flags.flag(Doubt.SERIAL_ELSEWHERE, detail))
    for other in others:
        if other.status in (Status.REMOVED, Status.DENIED) and not other.is_copy:
            detail = f"The administrator {other.status} this device's registration {other.id}."
            found.append(flags.flag(Doubt.REMOVED_BEFORE, detail))
    doubts = (Doubt.SERIAL_ELSEWHERE, Doubt.REMOVED_BEFORE)
    return record | {"flags": flags.replaced(record["flags"], doubts, found)}


def tell_owner(registration: Registration, template: str, **context: object) -> None:
    owners = User.objects.filter(organisation__registrations=registration)
    notify(owners, template, registration=registration, **context)


def fingerprint_of(record: Record) -> str:
    sent = KINDS[record["kind"]].sent._declared_fields
    return hash_of(canonical({name: record.get(name) for name in sent}))
