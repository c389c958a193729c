"""Open, revise and withdraw our registrations' proceedings, under the journal's lock."""

from datetime import timedelta

from django.conf import settings

from registrations.core.errors import ConflictError
from registrations.core.fields import Record
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.screening.screen import Screening
from registrations.filings.selectors import owners_of
from registrations.journal.services import Change
from registrations.notices import outbox
from registrations.notices.mail import notify
from registrations.notices.models import Topic
from registrations.proceedings.models import Proceeding, ProceedingStatus, Purpose
from registrations.proceedings.selectors import pending_about


def put_on_notice(change: Change, proposal: Record, purpose: Purpose) -> Proceeding:
    """Open a proceeding for the proposed record, and start its comment period."""
    require_none_pending(proposal["id"])
    organisation_id = Registration.get(proposal["id"]).organisation_id
    proposal, _ = Screening().screen(proposal, organisation_id)
    comment_period = timedelta(days=settings.TVWS_COMMENT_DAYS)
    proceeding = new_proceeding(change, proposal, purpose, comment_period)
    change.save("opened", proceeding)
    notify(owners_of(proposal["id"]), "on_notice", proceeding=proceeding)
    outbox.queue(Topic.FOLLOW_UP)
    return proceeding


def new_proceeding(
    change: Change, proposal: Record, purpose: Purpose, comment_period: timedelta
) -> Proceeding:
    """Return an unsaved proceeding that opens at the time of the change."""
    fields = {
        "registration": proposal["id"],
        "purpose": purpose.value,
        "status": ProceedingStatus.ON_NOTICE.value,
        "opened": stamp(change.at),
        "closes": stamp(change.at + comment_period),
        "proposal": proposal,
        "decision": None,
    }
    return Proceeding.new(change.at, fields)


def require_none_pending(registration_id: str) -> None:
    """Raise `ConflictError` if the registration already has a request on notice."""
    if proceeding := pending_about(registration_id):
        raise ConflictError(
            f"Request {proceeding.id} ({proceeding.purpose}) for this registration is before the "
            "Commission. Wait for the decision, or withdraw that request first.",
            code="already_on_notice",
        )


def revise_proposal(change: Change, proposal: Record, *, asks_more: bool) -> None:
    """Update the proposal of a registration that has not been granted yet.

    A proposal that asks for more gets a new proceeding, with a full comment period.
    """
    if asks_more:
        replaced = change.because("Replaced by a request that asks for more.")
        withdraw_pending(replaced, proposal["id"])
        put_on_notice(change, proposal, Purpose.NEW)
    elif proceeding := pending_about(proposal["id"]):
        proceeding.set_record(proceeding.record | {"proposal": proposal})
        change.save("narrowed", proceeding)


def withdraw_pending(change: Change, registration_id: str) -> None:
    """Withdraw the registration's pending proceeding, if it has one."""
    if proceeding := pending_about(registration_id):
        proceeding.set_record(proceeding.record | {"status": ProceedingStatus.WITHDRAWN.value})
        change.save("withdrawn", proceeding)
