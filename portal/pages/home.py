"""The home page, the "About" page, and the demo's mailbox."""

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from federation.peers.services import active_peers
from portal.home import Home
from portal.server.mail_backend import newest_messages
from registrations.filings.selectors import active
from registrations.incumbents.selectors import current_dataset
from registrations.organisations.models import Role

_DEMO_EMAILS_SHOWN = 20


@login_not_required
def home(request: HttpRequest) -> HttpResponse:
    context = {"dataset": current_dataset(), "active": active().count(), "peers": active_peers()}
    if settings.TVWS_DEMO:
        # The demo imports pyproj and Celery, which a real web server does not need to start.
        from portal.demo import launch, world

        context["demo"] = {
            "site": launch.SAMPLE_SITE,
            "town": world.near_town(3, 90),
            "channel": world.TOWN_CHANNELS[0],
            "accounts": [launch.email_of(role) for role in Role],
            "password": launch.PASSWORD,
        }
    return render(request, "home.html", context)


@login_not_required
def about(request: HttpRequest) -> HttpResponse:
    return render(request, "about.html", {"dataset": current_dataset(), "peers": active_peers()})


@login_not_required
def demo_mail(request: HttpRequest) -> HttpResponse:
    """Show the e-mail that the demo has written to its home instead of sending."""
    if not settings.TVWS_DEMO:
        raise Http404
    emails = newest_messages(Home(settings.TVWS_HOME), _DEMO_EMAILS_SHOWN)
    return render(request, "demo_mail.html", {"emails": emails})
