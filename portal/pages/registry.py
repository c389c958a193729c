"""The public registry: registrations, stations, other facilities and certified devices."""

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
from registrations.claims import selectors as claims
from registrations.filings import selectors as filings
from registrations.filings.models import Registration
from registrations.filings.protection_check import check_protection
from registrations.filings.services import available_actions
from registrations.journal.selectors import entries_about
from registrations.proceedings import selectors as proceedings
from registrations.runtime.engine import current_engine

_NEIGHBOURS = 20


@login_not_required
def registrations(request: HttpRequest) -> HttpResponseBase:
    rows = filings.newest_first()
    return render_list(
        request, "registry/registrations.html", RegistrationFilters, rows, REGISTRATIONS_DOWNLOAD
    )


@login_not_required
def registration(request: HttpRequest, id: str) -> HttpResponse:
    found, engine = Registration.get(id), current_engine()
    versions = filings.history(found, request.user)
    history = [
        (version, differences.between(versions[index - 1].record, version.record) if index else [])
        for index, version in enumerate(versions)
    ]
    mine, position = found.belongs_to(request.user), found.definition.summary(found.record).position
    context = record_context(shown := filings.describe(found, request.user, engine), engine) | {
        "registration": found,
        "record": shown,
        "position": position,
        "is_owner": mine,
        "proof": check_protection(found, engine),
        "holders": copy_status_by_peer(found),
        "neighbours": position and filings.neighbours_of(id, position)[:_NEIGHBOURS],
        "origin": Peer.objects.filter(code=found.administrator).first(),
        "transitions": [
            each.name for each in available_actions.owner_transitions(found, request.user)
        ],
        "decisions": available_actions.review_decisions(found, request.user),
        "history": history[::-1],
        "proceedings": proceedings.about(id),
        "claims": claims.about("registration", id),
    }
    return render(request, "registry/registration.html", context)


@login_not_required
def receipt(request: HttpRequest, id: str) -> HttpResponse:
    found, engine = Registration.get(id), current_engine()
    context = record_context(shown := filings.describe(found, request.user, engine), engine) | {
        "registration": found,
        "record": shown,
        "entry": entries_about(found.administrator, found.record_type, id).last(),
        "holders": copy_status_by_peer(found),
    }
    return render(request, "registry/receipt.html", context)
