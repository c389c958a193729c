"""The state of this database, for its administrator and for the Commission."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from federation.peers.models import Snapshot
from federation.peers.services import active_peers
from portal.pages.registering import signed_in
from registrations.errors import ForbiddenError
from registrations.filings.selectors import active
from registrations.incumbents.selectors import current_dataset
from registrations.journal.reading import chain_of
from registrations.notices.alarms import open_alarms
from registrations.notices.models import OutboxItem

_FLAGGED_SHOWN = 50


def page(request: HttpRequest) -> HttpResponse:
    if not signed_in(request).oversees:
        raise ForbiddenError("This page is for the administrator's and the Commission's staff.")
    flagged = active().filter(flagged=True)
    context = {
        "alarms": open_alarms(),
        "peers": [(peer, chain_of(peer.code)) for peer in active_peers()],
        "chain": chain_of(settings.TVWS_CODE),
        "snapshot": Snapshot.objects.order_by("pk").last(),
        "dataset": current_dataset(),
        "undelivered": OutboxItem.objects.exclude(last_error="").order_by("-pk"),
        "flagged": flagged[:_FLAGGED_SHOWN],
        "flagged_count": flagged.count(),
    }
    return render(request, "operations.html", context)
