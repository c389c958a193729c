"""The "What can I register here?" page.

It lists the stations that a receive site is eligible for, and registers those that are ticked.
"""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from portal.downloads import geojson
from portal.http import rate_limits
from portal.http.permissions import current_user
from portal.pages.forms.actions import post_data
from portal.pages.forms.contacts import ContactForm
from portal.pages.forms.fields import PlaceForm, site_name_field
from portal.pages.forms.receive_sites import BULK_ATTESTATION, attestation_field
from protection.engine import Engine
from protection.errors import MissingDataError
from protection.geodesy import Position
from protection.zones import StationZone
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.filings import selectors
from registrations.filings.eligibility import NearbyStation, nearby_stations
from registrations.filings.services import owner
from registrations.organisations.models import User
from registrations.runtime.engine import current_engine


class ReceptionForm(ContactForm):
    """The stations that a site receives. Each one becomes a registration."""

    stations = forms.MultipleChoiceField(
        error_messages={
            "required": "Tick the stations that you receive.",
            "invalid_choice": "The stations have changed. Look at the list again.",
        }
    )
    call_sign = forms.CharField(
        label="Your own station (not for a cable headend)",
        required=False,
        help_text="The call sign of the translator, low power or Class A station that it feeds.",
    )
    site_name = site_name_field()
    attested = attestation_field(BULK_ATTESTATION)

    def __init__(self, data: Any, nearby: list[NearbyStation], **options: Any) -> None:
        super().__init__(data, **options)
        self.eligible = {each.station: each for each in nearby if each.eligible}
        self.fields["stations"].choices = [(each, each) for each in self.eligible]  # type: ignore[attr-defined]

    def to_payloads(self, site: Position) -> list[Record]:
        """Return one registration for each ticked station, as the API would take it."""
        common = self.contact_payload() | {"location": site._asdict()}
        common["site_name"] = self.cleaned_data["site_name"]
        if call_sign := self.cleaned_data["call_sign"]:
            common |= {"kind": "translator_receive_site", "call_sign": call_sign}
        else:
            common |= {"kind": "mvpd_receive_site"}
        return [
            common | {"received_call_sign": station.call_sign, "channel": station.channel}
            for station_id, station in self.eligible.items()
            if station_id in self.cleaned_data["stations"]
        ]


@login_not_required
def eligible_stations(request: HttpRequest) -> HttpResponseBase:
    """List the stations for a position. Anyone may look, but registering needs an account."""
    if request.method == "POST" and not request.user.is_authenticated:
        return redirect_to_login(request.get_full_path())
    place = PlaceForm(request.GET or None)
    if place.is_valid():
        rate_limits.enforce(request, rate_limits.LOOK_UPS)
        try:
            return _render_stations(request, place, current_engine())
        except (InvalidError, MissingDataError) as error:
            place.add_error(None, str(error))
    context = {"place": place, "features": []}
    return render(request, "register/here.html", context, status=400 if place.errors else 200)


def _render_stations(request: HttpRequest, place: PlaceForm, engine: Engine) -> HttpResponseBase:
    site = place.position()
    user = request.user
    nearby = nearby_stations(site, engine)
    initial = ContactForm.initial_for_user(user) if isinstance(user, User) else {}
    form = ReceptionForm(post_data(request), nearby, initial=initial)

    def register(cleaned: Record) -> HttpResponse:
        filed = owner.register_all(form.to_payloads(site), by=current_user(request))
        in_force = sum(each.registration.is_active for each in filed)
        messages.success(request, f"Registered. In force now: {in_force} of {len(filed)}.")
        return redirect(reverse("mine", query={"site": f"{site.latitude}, {site.longitude}"}))

    registered = selectors.receive_sites_at(site, user) if isinstance(user, User) else {}
    context = {
        "place": place,
        "form": form,
        "eligible": [
            (station, registered.get((station.call_sign, station.channel)))
            for station in nearby
            if station.eligible
        ],
        "covering": [each for each in nearby if not each.eligible],
        "features": [
            *(
                geojson.marker(each.centre, "transmitter", each.source.name)
                for each in _transmitters(nearby, engine)
            ),
            geojson.marker(site, "site", "Your site"),
        ],
    }
    return form.submit(register) or render(
        request, "register/here.html", context, status=form.status
    )


def _transmitters(nearby: list[NearbyStation], engine: Engine) -> list[StationZone]:
    return [
        transmitter
        for each in nearby
        if each.eligible
        for transmitter in engine.directory.matching(each.call_sign, each.channel)[each.call_sign]
    ]
