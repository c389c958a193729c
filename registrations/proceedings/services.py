"""File comments, withdraw requests, and enter grants that the Commission made elsewhere.

A decision is an order, so `registrations.orders.services.decide` makes it.
"""

from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from django.utils import timezone
from rest_framework import serializers

from registrations.core.errors import ConflictError, InvalidError
from registrations.core.fields import Day, Fields, Record, Text, read_fields, tidy_reason
from registrations.core.timestamps import stamp
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.screening.screen import Screening
from registrations.filings.services.owner import owned_registration, withdraw
from registrations.filings.statuses import Status
from registrations.filings.validation import drafts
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

# An entered grant with an earlier date is taken to be a typing mistake.
_EARLIEST_GRANT = date(2010, 1, 1)


class EnteredGrantFields(Fields):
    file_number = Text(100)
    granted = Day(
        required=False, allow_null=True, help_text="The day of the grant. The default is today."
    )
    registration = serializers.DictField(help_text="A venue, or a receive site with its waiver.")


def file_comment(proceeding_id: str, sent: Any, *, by: User | str) -> Comment:
    """File a public comment, or a reply if its author filed the request.

    `by` is an account, or a visitor's confirmed address.
    """
    fields = _read_comment(sent, by)
    with journal.change(by=by) as change:
        proceeding = Proceeding.get(proceeding_id)
        reply = selectors.is_filer(by, proceeding)
        _require_comments_open(proceeding, reply=reply)
        earlier = Comment.objects.filter(proceeding=proceeding, email=change.actor)
        if any(each.record["text"] == fields["text"] for each in earlier):
            raise ConflictError("You have already filed this comment.", code="duplicate")
        fields |= {"proceeding": proceeding.id, "reply": reply, "filed": stamp(change.at)}
        if reply:
            fields["objection"] = False
        filed = Comment.new(change.at, fields, email=change.actor)
        change.save("replied" if reply else "commented", filed)
        outbox.queue(Topic.FOLLOW_UP)
    return filed


def comment_as_visitor(proceeding_id: str, sent: Record, email: str) -> None:
    """Validate a visitor's comment, and e-mail the link that will file it."""
    proceeding = Proceeding.get(proceeding_id)
    fields = _read_comment(sent, email)
    _require_comments_open(proceeding, reply=False)
    about = f"{proceeding.title}, by {proceeding.closes:%B %-d, %Y, %H:%M} UTC"
    ask_to_confirm(email, "comment", {"proceeding": proceeding.id, "comment": fields}, about=about)


def withdraw_request(proceeding_id: str, *, by: User, reason: str = "") -> Proceeding:
    """Withdraw a pending request, on behalf of its filer.

    Withdrawing a first request withdraws its registration too. Withdrawing a renewal or an
    amendment leaves the existing grant as it is.
    """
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
    """Register a venue or a waiver that the Commission granted outside these databases."""
    require_commission(by)
    fields = read_fields(EnteredGrantFields, sent, strict=True)
    granted = _granted_at(fields.get("granted"))
    file_number = fields["file_number"]
    record = drafts.make_draft(fields["registration"], granted=granted)
    record = Screening().with_initial_status(record, by.organisation_id)
    if KINDS[record["kind"]].matter(record) is None:
        raise InvalidError("This needs no grant or waiver. Register it directly.", code="no_matter")
    fingerprint = fingerprint_of(record)
    with journal.change(by=by, reason=f"File number {file_number}.") as change:
        for duplicate in Registration.objects.filter(fingerprint=fingerprint):
            if duplicate.is_active:
                raise ConflictError(
                    f"This is already in force, as {duplicate.id}.", code="duplicate"
                )
        registration = Registration.new(
            change.at,
            record | {"status": Status.ACTIVE.value},
            organisation_id=by.organisation_id,
            fingerprint=fingerprint,
        )
        proceeding = _granted_proceeding(change, registration, granted, file_number)
        registration.set_record(registration.record | {"grant": grant_of(proceeding)})
        change.save("entered", registration)
        change.save("entered", proceeding)
    return registration


def _granted_proceeding(
    change: journal.Change, registration: Registration, granted: datetime, file_number: str
) -> Proceeding:
    """Return an unsaved proceeding that records a grant made elsewhere."""
    proceeding = docket.new_proceeding(
        change, registration.record, Purpose.ENTERED, comment_period=timedelta(0)
    )
    decision = {
        "outcome": ProceedingStatus.GRANTED.value,
        "reason": f"Granted by the Commission under file number {file_number}.",
        "at": stamp(granted),
        "file_number": file_number,
    }
    proceeding.set_record(proceeding.record | {"status": decision["outcome"], "decision": decision})
    return proceeding


def _granted_at(typed: str | None) -> datetime:
    """Return the moment of a grant, given its ISO date or None for today."""
    now = timezone.now()
    day = date.fromisoformat(typed) if typed else now.date()
    if not _EARLIEST_GRANT <= day <= now.date():
        raise InvalidError(f"The grant cannot have been made on {day}.", field="granted")
    # The hour of the grant is not known, so its term is counted from the end of that day.
    return min(datetime.combine(day, time(23, 59, 59), UTC), now)


def _read_comment(sent: Any, by: User | str) -> Record:
    """Validate a comment. Its name defaults to that of the account's organisation."""
    fields = read_fields(SentCommentFields, sent, strict=True)
    name = fields.get("name")
    if not name and isinstance(by, User):
        name = by.organisation.name
    if not name:
        raise InvalidError(
            "Give the name to show with your comment.", field="name", code="required"
        )
    return read_fields(SentCommentFields, fields | {"name": name})


def _require_comments_open(proceeding: Proceeding, *, reply: bool) -> None:
    if not proceeding.is_pending:
        raise ConflictError(
            f"This request was {proceeding.status}, so it takes no more comments.",
            code="not_on_notice",
        )
    is_open = selectors.may_reply(proceeding) if reply else proceeding.takes_comments
    if not is_open:
        closes = proceeding.closes
        message = f"Comments closed on {closes:%B %-d, %Y}, at {closes:%H:%M} UTC."
        if reply:
            message += " Nothing is left to reply to."
        raise ConflictError(message, code="comments_closed")
