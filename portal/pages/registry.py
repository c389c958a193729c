"""The public registry: the list of registrations, and each one's page and receipt."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render

from federation.peers.models import Peer
from federation.peers.status import copy_status_by_peer
from portal.downloads.registrations import REGISTRATIONS_DOWNLOAD
from portal.pages import differences
from portal.pages.lists import render_list
from portal.pages.record_context import record_context
from portal.queries.filters import RegistrationFilters
from registrations.accounts import call_sign_uses
from registrations.claims import selectors as claims
from registrations.filings import selectors as filings
from registrations.filings import visibility
from registrations.filings.models import Registration
from registrations.filings.protection_check import check_protection
from registrations.filings.services import available_actions
from registrations.journal.selectors import entries_about
from registrations.proceedings import selectors as proceedings
from registrations.runtime.engine import current_engine

_NEIGHBOURS_SHOWN = 20


@login_not_required
def registration_list(request: HttpRequest) -> HttpResponseBase:
    rows = filings.newest_first()
    return render_list(
        request, "registry/registrations.html", RegistrationFilters, rows, REGISTRATIONS_DOWNLOAD
    )


@login_not_required
def registration_detail(request: HttpRequest, id: str) -> HttpResponse:
    registration = Registration.get(id)
    viewer = request.user
    engine = current_engine()
    record = visibility.describe(registration, viewer, engine)
    position = registration.definition.summary(registration.record).position
    transitions = available_actions.owner_transitions(registration, viewer)
    held = record.get("held_amendment")
    context = record_context(record, engine) | {
        "registration": registration,
        "record": record,
        "position": position,
        "is_owner": registration.belongs_to(viewer),
        "may_dispute": call_sign_uses.may_dispute(viewer, registration),
        "held_changes": held and differences.between_records(registration.record, held),
        "call_sign": registration.definition.own_call_sign(record),
        "proof": check_protection(registration, engine),
        "holders": copy_status_by_peer(registration),
        "neighbours": filings.neighbours_of(id, position)[:_NEIGHBOURS_SHOWN] if position else [],
        "origin": Peer.objects.filter(code=registration.administrator).first(),
        "transitions": [transition.name for transition in transitions],
        "decisions": available_actions.review_decisions(registration, viewer),
        "history": _history(registration, viewer),
        "proceedings": proceedings.about(id),
        "claims": claims.about("registration", id),
    }
    return render(request, "registry/registration.html", context)


@login_not_required
def receipt(request: HttpRequest, id: str) -> HttpResponse:
    """Show a printable receipt, with the record's latest journal entry."""
    registration = Registration.get(id)
    engine = current_engine()
    record = visibility.describe(registration, request.user, engine)
    context = record_context(record, engine) | {
        "registration": registration,
        "record": record,
        "entry": entries_about(registration.administrator, registration.record_type, id).last(),
        "holders": copy_status_by_peer(registration),
    }
    return render(request, "registry/receipt.html", context)


def _history(
    registration: Registration, viewer: object
) -> list[tuple[visibility.RecordVersion, list[differences.Difference]]]:
    """Return each version of the record with what it changed, newest first."""
    history = []
    previous: visibility.RecordVersion | None = None
    for version in visibility.history(registration, viewer):
        changes = differences.between_records(previous.record, version.record) if previous else []
        history.append((version, changes))
        previous = version
    return history[::-1]
