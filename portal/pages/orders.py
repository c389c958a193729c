"""The Commission's directives, and what each administrator did with an order."""

import json
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from federation.peers.services import active_peers
from portal.downloads import geojson
from portal.downloads.lists import ListDownload
from portal.http.permissions import current_user
from portal.pages.forms.actions import ActionForm, textarea_field
from portal.pages.forms.fields import ChannelsField, PositionsField
from portal.pages.forms.widgets import DateTimeInput
from portal.pages.lists import render_list
from portal.queries.filters import DirectiveFilters
from protection.channels import EVERY_CHANNEL
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.equipment.selectors import all_equipment
from registrations.journal.published import issuer_of
from registrations.orders import selectors, services
from registrations.orders.models import DIRECTIVES, Order, OrderKind
from registrations.organisations.permissions import require_commission

_DOWNLOAD = ListDownload[Order](
    "directives",
    lambda order: {
        "id": order.id,
        "kind": order.kind,
        "title": order.title,
        "reference": order.record["reference"],
        "issued": order.issued,
        "status": (shown := selectors.describe(order))["status"],
        "applied_by": shown["applied_by"],
    },
)


class DirectiveForm(ActionForm):
    reference = forms.CharField(
        label="Written reference",
        help_text="Such as the number of the order or letter. It is public.",
    )

    def to_payload(self, typed: Record) -> Record:
        return typed


class NoChannelsForm(DirectiveForm):
    fcc_id = forms.CharField(label="FCC ID")
    serial_number = forms.CharField(
        label="Serial number (optional)", required=False, help_text="Empty bars the whole model."
    )


class RemoveForm(DirectiveForm):
    registration = forms.CharField(label="ID of the registration")


class CloseChannelsForm(DirectiveForm):
    channels = ChannelsField(label="Channels to close", among=EVERY_CHANNEL)
    corners = PositionsField(label="Corners of the area, in order", required=False)
    area = textarea_field("Or the area as GeoJSON", rows=2, required=False)
    start = forms.CharField(
        label="From (optional)", required=False, widget=DateTimeInput, help_text="Local time there."
    )
    end = forms.CharField(label="Until (optional)", required=False, widget=DateTimeInput)

    def to_payload(self, typed: Record) -> Record:
        corners, pasted = typed.pop("corners"), typed.pop("area")
        if bool(corners) == bool(pasted) or 0 < len(corners) < 3:
            raise InvalidError("Give three or more corners, or GeoJSON, not both.", field="corners")
        ring = [(each.longitude, each.latitude) for each in corners]
        try:
            area = json.loads(pasted) if pasted else {"type": "Polygon", "coordinates": [ring]}
        except (ValueError, RecursionError):
            raise InvalidError("This is not JSON.", field="area") from None
        return {name: value for name, value in typed.items() if value} | {"area": area}


_FORMS: dict[str, type[DirectiveForm]] = {
    OrderKind.NO_CHANNELS: NoChannelsForm,
    OrderKind.REMOVE: RemoveForm,
    OrderKind.CLOSE_CHANNELS: CloseChannelsForm,
}


@login_not_required
def listing(request: HttpRequest) -> HttpResponseBase:
    return render_list(
        request,
        "orders/list.html",
        DirectiveFilters,
        selectors.directives(),
        _DOWNLOAD,
        shown=lambda order: (order, selectors.describe(order)),
    )


def direct(request: HttpRequest, kind: str) -> HttpResponseBase:
    require_commission(user := current_user(request))
    if kind not in _FORMS:
        raise Http404
    form = _FORMS[kind](request.POST or None, initial=request.GET.dict())

    def send(typed: Record) -> HttpResponse:
        order = services.issue_directive(form.to_payload(typed) | {"kind": kind}, by=user)
        messages.success(request, "The directive is in force here, and is on its way to the peers.")
        if "fcc_id" in typed and not all_equipment().filter(fcc_id=order.subject).exists():
            messages.warning(request, f"{order.subject} is not a known FCC ID. Check its spelling.")
        return redirect("order", order.id)

    context = {"form": form, "kind": OrderKind(kind), "features": []}
    return form.submit(send) or render(request, "orders/new.html", context, status=form.status)


@login_not_required
def order(request: HttpRequest, id: str) -> HttpResponse:
    found = Order.get(id)
    receipts = {each.administrator: each for each in found.receipts.all()}
    concerned = {
        settings.TVWS_CODE,
        *receipts,
        *(peer.code for peer in active_peers() if peer.site),
    }
    if found.kind == OrderKind.DECIDE:
        concerned = {issuer_of(found.subject)}
    context: dict[str, Any] = {
        "order": found,
        "record": selectors.describe(found),
        "is_directive": found.kind in DIRECTIVES,
        "receipts": [(code, receipts.get(code)) for code in sorted(concerned)],
        "lifts": selectors.newest_first().filter(kind=OrderKind.LIFT, subject=id),
        "is_waiting": selectors.awaiting_approval().filter(id=id).exists(),
    }
    if area := found.record.get("area"):
        context["features"] = [geojson.feature(area, role="co_channel", label=found.title)]
    return render(request, "orders/order.html", context)


@require_POST
def lift(request: HttpRequest, id: str) -> HttpResponse:
    services.lift_directive(id, by=current_user(request), reason=request.POST.get("reason", ""))
    messages.success(request, "The directive is lifted here, and the peers are being told.")
    return redirect("order", id)


@require_POST
def heed(request: HttpRequest, id: str) -> HttpResponse:
    accept, reason = request.POST.get("decision") == "accept", request.POST.get("reason", "")
    try:
        services.accept_or_decline(id, accept=accept, by=current_user(request), reason=reason)
    except InvalidError as error:
        messages.error(request, str(error))
    return redirect("order", id)
