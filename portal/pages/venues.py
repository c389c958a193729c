"""The guide that tells an event venue whether it needs to register at all."""

from django import forms
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal.downloads import geojson
from portal.http import rate_limits
from portal.pages.forms.fields import PlaceForm
from protection.editions import FARTHEST
from protection.errors import MissingDataError
from protection.jurisdiction import OutsideJurisdictionError
from registrations.filings.kinds import our_kind_named
from registrations.filings.kinds.venues import microphone_capacity_at
from registrations.runtime.engine import current_engine


class NeedsForm(PlaceForm):
    needed = forms.IntegerField(
        label="Microphones at your largest event (optional)",
        required=False,
        min_value=1,
        help_text="Count in-ear monitors and intercoms too.",
    )


@login_not_required
def guide(request: HttpRequest) -> HttpResponse:
    # This refuses the page under an edition that has no event venues.
    our_kind_named("event_venue")
    form = NeedsForm(request.GET or None)
    context: dict[str, object] = {"form": form, "features": []}
    if form.is_valid():
        rate_limits.enforce(request, rate_limits.LOOK_UPS)
        position = form.position()
        context["features"] = [geojson.marker(position, "site", "Your venue")]
        try:
            room = microphone_capacity_at(position, current_engine())
        except (MissingDataError, OutsideJurisdictionError) as error:
            form.add_error(None, str(error))
        else:
            context["gaps"] = current_engine().coverage.gaps_at(position, FARTHEST.tv_km)
            context |= {"room": room, "needed": form.cleaned_data["needed"], "position": position}
    return render(request, "docket/guide.html", context, status=400 if form.errors else 200)
