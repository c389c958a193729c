"""What the public, a filer and the Commission do on the docket. Decisions are in `orders`."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from django.utils import timezone
from rest_framework import serializers

from registrations.core.errors import ConflictError, InvalidError
from registrations.core.fields import Day, Fields, Record, Text, read_fields, tidy_reason
from registrations.core.timestamps import stamp
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.services.owner import owned_registration, withdraw
from registrations.filings.statuses import Status
from registrations.filings.validation import drafts
from registrations.filings.validation.duplicates import DuplicateChecker
from registrations.filings.validation.fingerprints import fingerprint_of
from registrations.journal import services as journal
from registrations.notices import outbox
from registrations.notices.confirmations import ask_to_confirm
from registrations.notices.models import Topic
from registrations.organisations.models import User
from registrations.organisations.permissions import require_commission
from registrations.proceedings import selectors
from registrations.proceedings.models import (
    Comment,
    Proceeding,
    ProceedingStatus,
    Purpose,
    SentCommentFields,
)
from registrations.proceedings.operations import docket
from registrations.proceedings.operations.decisions import grant_of


class EnteredGrantFields(Fields):
    file_number = Text(100)
    granted = Day(required=False, allow_null=True, help_text="Today by default.")
    registration = serializers.DictField(help_text="A venue, or a receive site with its waiver.")


def file_comment(proceeding_id: str, sent: Any, *, by: User | str) -> Comment:
    """``by`` is an account, or a visitor's confirmed address."""
    fields = _read_comment(sent, by)
    with journal.change(by=by) as change:
        proceeding = Proceeding.get(proceeding_id)
        reply = selectors.is_filer(by, proceeding)
        _require_open(proceeding, reply=reply)
        earlier = Comment.objects.filter(proceeding=proceeding, email=change.actor)
        if any(each.record["text"] == fields["text"] for each in earlier):
            raise ConflictError("You have already filed this comment.", code="duplicate")
        fields |= {"proceeding": proceeding.id, "reply": reply, "filed": stamp(change.at)}
        fields["objection"] &= not reply
        filed = Comment.new(change.at, fields, email=change.actor)
        change.save("replied" if reply else "commented", filed)
        outbox.queue(Topic.FOLLOW_UP)
    return filed


def comment_as_visitor(proceeding_id: str, sent: Record, email: str) -> None:
    proceeding = Proceeding.get(proceeding_id)
    fields = _read_comment(sent, email)
    _require_open(proceeding, reply=False)
    about = f"{proceeding.title}, by {proceeding.closes:%B %-d, %Y, %H:%M} UTC"
    ask_to_confirm(email, "comment", {"proceeding": proceeding.id, "comment": fields}, about=about)


def withdraw_request(proceeding_id: str, *, by: User, reason: str = "") -> Proceeding:
    """A first request takes its registration with it. Any other leaves the grant as it stands."""
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        proceeding = Proceeding.get(proceeding_id)
        registration = owned_registration(proceeding.registration_id, by)
        if not proceeding.is_pending:
            raise ConflictError(
                f"This request was already {proceeding.status}.", code="not_on_notice"
            )
        if registration.status == Status.ON_NOTICE:
            withdraw(registration.id, by=by, reason=reason)
        else:
            docket.withdraw_pending(change, registration.id)
    return Proceeding.get(proceeding_id)


def enter_grant(sent: Any, *, by: User) -> Registration:
    """A venue or a waiver that the Commission has already granted, outside this federation."""
    require_commission(by)
    fields = read_fields(EnteredGrantFields, sent, strict=True)
    granted, file_number = _granted_at(fields.get("granted")), fields["file_number"]
    record = drafts.make_draft(fields["registration"], granted=granted)
    record = drafts.with_initial_status(record, by.organisation_id, DuplicateChecker())
    if KINDS[record["kind"]].matter(record) is None:
        raise InvalidError("This needs no grant or waiver. Register it directly.", code="no_matter")
    fingerprint = fingerprint_of(record)
    with journal.change(by=by, reason=f"File number {file_number}.") as change:
        for twin in Registration.objects.filter(fingerprint=fingerprint):
            if twin.is_active:
                raise ConflictError(f"This is already in force, as {twin.id}.", code="duplicate")
        registration = Registration.new(
            change.at,
            record | {"status": Status.ACTIVE.value},
            organisation_id=by.organisation_id,
            fingerprint=fingerprint,
        )
        proceeding = docket.new_proceeding(
            change, registration.record, Purpose.ENTERED, timedelta()
        )
        decision = {
            "outcome": ProceedingStatus.GRANTED.value,
            "reason": f"Granted by the Commission under file number {file_number}.",
            "at": stamp(granted),
            "file_number": file_number,
        }
        proceeding.set_record(
            proceeding.record | {"status": decision["outcome"], "decision": decision}
        )
        registration.set_record(registration.record | {"grant": grant_of(proceeding)})
        change.save("entered", registration)
        change.save("entered", proceeding)
    return registration


def _granted_at(typed: str | None) -> datetime:
    now = timezone.now()
    day = date.fromisoformat(typed) if typed else now.date()
    if not date(2010, 1, 1) <= day <= now.date():
        raise InvalidError(f"The grant cannot have been made on {day}.", field="granted")
    # Its year runs to the end of that day, since the hour is not known.
    return min(datetime.combine(day, time(23, 59, 59), UTC), now)


def _read_comment(sent: Any, by: User | str) -> Record:
    fields = read_fields(SentCommentFields, sent, strict=True)
    name = fields.get("name") or (isinstance(by, User) and by.organisation.name)
    if not name:
        raise InvalidError("Give the name to show with it.", field="name", code="required")
    return read_fields(SentCommentFields, fields | {"name": name})


def _require_open(proceeding: Proceeding, *, reply: bool) -> None:
    if not proceeding.is_pending:
        raise ConflictError(
            f"This request was {proceeding.status}, so it takes no more comments.",
            code="not_on_notice",
        )
    if not (selectors.may_reply(proceeding) if reply else proceeding.takes_comments):
        raise ConflictError(
            f"Comments closed on {proceeding.closes:%B %-d, %Y}, at {proceeding.closes:%H:%M} UTC."
            + (" Nothing is left to reply to." if reply else ""),
            code="comments_closed",
        )
