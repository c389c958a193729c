"""Staff pages that count device requests and each organisation's usage."""

from datetime import date, timedelta

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils import timezone

from portal.downloads.lists import ListDownload
from portal.http.permissions import staff_required
from portal.pages.forms.widgets import DateInput, MonthInput
from portal.pages.lists import paginate, wants_csv
from registrations.usage.refusal_causes import REFUSAL_CAUSES
from registrations.usage.selectors import Traffic, Usage, traffic_since, usage_in

_TRAFFIC = ListDownload[Traffic](
    "device-requests",
    lambda each: {
        "day": each.day,
        "administrator": each.administrator,
        "requests": each.requests,
        "channel_lists": each.channel_lists,
        "refused": each.refused,
        **{cause: each.refusals.get(cause, 0) for cause in REFUSAL_CAUSES},
    },
)


class TrafficForm(forms.Form):
    since = forms.DateField(label="From (UTC)", required=False, widget=DateInput)
    until = forms.DateField(label="To (UTC)", required=False, widget=DateInput)
    administrator = forms.CharField(label="Administrator", required=False, max_length=4)


class MonthForm(forms.Form):
    month = forms.DateField(
        label="Month (UTC)",
        required=False,
        input_formats=["%Y-%m"],
        widget=MonthInput,
        error_messages={"invalid": "Give a month such as 2027-01."},
    )


@staff_required
def device_requests(request: HttpRequest) -> HttpResponseBase:
    form, rows = TrafficForm(request.GET), []
    if form.is_valid():
        asked = form.cleaned_data
        rows = [
            each
            for each in traffic_since(asked["since"] or timezone.now().date() - timedelta(days=365))
            if each.day <= (asked["until"] or date.max)
            and asked["administrator"].upper() in ("", each.administrator)
        ]
        if wants_csv(request):
            return _TRAFFIC.download(rows)
    return render(
        request, "oversight/traffic.html", {"form": form, "page": paginate(request, rows)}
    )


@staff_required
def usage(request: HttpRequest) -> HttpResponseBase:
    form = MonthForm({"month": request.GET.get("month") or f"{timezone.now():%Y-%m}"})
    month = form.cleaned_data["month"] if form.is_valid() else None
    rows = usage_in(month) if month else []
    if month and wants_csv(request):
        sheet = ListDownload[Usage](
            f"usage-{month:%Y-%m}",
            lambda each: {
                "month": f"{month:%Y-%m}",
                "organization_id": each.organisation.pk,
                "organization": each.organisation.name,
                "channel_lists": each.channel_lists,
                "fixed_registrations": each.fixed_registrations,
            },
        )
        return sheet.download(rows)
    return render(request, "oversight/usage.html", {"form": form, "page": paginate(request, rows)})
