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

_TRAFFIC_DOWNLOAD = ListDownload[Traffic](
    "device-requests",
    lambda row: {
        "day": row.day,
        "administrator": row.administrator,
        "requests": row.requests,
        "channel_lists": row.channel_lists,
        "refused": row.refused,
        **{cause: row.refusals.get(cause, 0) for cause in REFUSAL_CAUSES},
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
    """List each administrator's requests by day, for the last year unless dates are given."""
    form = TrafficForm(request.GET)
    rows = []
    if form.is_valid():
        since = form.cleaned_data["since"] or timezone.now().date() - timedelta(days=365)
        until = form.cleaned_data["until"] or date.max
        rows = [row for row in traffic_since(since) if row.day <= until]
        if code := form.cleaned_data["administrator"].upper():
            rows = [row for row in rows if row.administrator == code]
        if wants_csv(request):
            return _TRAFFIC_DOWNLOAD.response(rows)
    return render(
        request, "oversight/traffic.html", {"form": form, "page": paginate(request, rows)}
    )


@staff_required
def usage(request: HttpRequest) -> HttpResponseBase:
    """List what each organisation may be charged for in a month (47 CFR 15.714(a))."""
    form = MonthForm({"month": request.GET.get("month") or f"{timezone.now():%Y-%m}"})
    month = form.cleaned_data["month"] if form.is_valid() else None
    rows = usage_in(month) if month else []
    if month and wants_csv(request):
        download = ListDownload[Usage](
            f"usage-{month:%Y-%m}",
            lambda row: {
                "month": f"{month:%Y-%m}",
                "organization_id": row.organisation.pk,
                "organization": row.organisation.name,
                "channel_lists": row.channel_lists,
                "fixed_registrations": row.fixed_registrations,
            },
        )
        return download.response(rows)
    return render(request, "oversight/usage.html", {"form": form, "page": paginate(request, rows)})
