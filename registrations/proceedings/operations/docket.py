"""Opening and ending the proceedings of our own registrations, under the journal's lock."""

from datetime import timedelta

from django.conf import settings

from registrations.core.errors import ConflictError
from registrations.core.fields import Record
from registrations.core.timestamps import stamp
from registrations.filings.selectors import owners_of
from registrations.journal.services import Change
from registrations.notices import outbox
from registrations.notices.mail import notify
from registrations.notices.models import Topic
from registrations.proceedings.models import Proceeding, ProceedingStatus, Purpose
from registrations.proceedings.selectors import pending_about


def put_on_notice(change: Change, proposal: Record, purpose: Purpose) -> Proceeding:
    require_none_pending(proposal["id"])
    proceeding = new_proceeding(
        change, proposal, purpose, timedelta(days=settings.TVWS_COMMENT_DAYS)
    )
    change.save("opened", proceeding)
    notify(owners_of(proposal["id"]), "on_notice", proceeding=proceeding)
    outbox.queue(Topic.FOLLOW_UP)
    return proceeding


def new_proceeding(
    change: Change, proposal: Record, purpose: Purpose, period: timedelta
) -> Proceeding:
    fields = {
        "registration": proposal["id"],
        "purpose": purpose.value,
        "status": ProceedingStatus.ON_NOTICE.value,
        "opened": stamp(change.at),
        "closes": stamp(change.at + period),
        "proposal": proposal,
        "decision": None,
    }
    return Proceeding.new(change.at, fields)


def require_none_pending(registration_id: str) -> None:
    if proceeding := pending_about(registration_id):
        raise ConflictError(
            f"Its {proceeding.purpose}, {proceeding.id}, is before the Commission. Wait for the "
            "decision, or withdraw that request first.",
            code="already_on_notice",
        )


def revise_proposal(change: Change, proposal: Record, *, asks_more: bool) -> None:
    """A first request that now asks for more gets a whole comment period again."""
    if asks_more:
        withdraw_pending(
            change.because("Replaced by a request that asks for more."), proposal["id"]
        )
        put_on_notice(change, proposal, Purpose.NEW)
    elif proceeding := pending_about(proposal["id"]):
        proceeding.set_record(proceeding.record | {"proposal": proposal})
        change.save("narrowed", proceeding)


def withdraw_pending(change: Change, registration_id: str) -> None:
    if proceeding := pending_about(registration_id):
        proceeding.set_record(proceeding.record | {"status": ProceedingStatus.WITHDRAWN.value})
        change.save("withdrawn", proceeding)
