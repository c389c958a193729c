"""Pages for the Commission's orders: issuing and lifting directives, and each one's receipts."""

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
from portal.http.reauthentication import recent_sign_in_required
from portal.pages.forms.actions import ActionForm, textarea_field
from portal.pages.forms.fields import ChannelsField, PositionsField
from portal.pages.forms.widgets import DateTimeInput
from portal.pages.lists import render_list
from portal.queries.filters import DirectiveFilters
from protection.channels import EVERY_CHANNEL
from protection.geodesy import Position
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.equipment.selectors import all_equipment
from registrations.journal.published import issuer_of
from registrations.orders import selectors, services
from registrations.orders.models import Order, OrderKind, Receipt
from registrations.organisations.permissions import require_commission


def _cells(order: Order) -> dict[str, object]:
    described = selectors.describe(order)
    return {
        "id": order.id,
        "kind": order.kind,
        "title": order.title,
        "reference": order.record["reference"],
        "issued": order.issued,
        "status": described["status"],
        "applied_by": described["applied_by"],
    }


_DOWNLOAD = ListDownload("directives", _cells)


class DirectiveForm(ActionForm):
    reference = forms.CharField(
        label="Written reference",
        help_text="Such as the number of the order or letter. It is public.",
    )

    def to_payload(self, cleaned: Record) -> Record:
        """Return the directive's terms as the API would take them."""
        return cleaned


class NoChannelsForm(DirectiveForm):
    fcc_id = forms.CharField(label="FCC ID")
    serial_number = forms.CharField(
        label="Serial number (optional)",
        required=False,
        help_text="Leave it empty to bar the whole model.",
    )


class RegistrationDirectiveForm(DirectiveForm):
    registration = forms.CharField(label="ID of the registration")


class CloseChannelsForm(DirectiveForm):
    channels = ChannelsField(label="Channels to close", among=EVERY_CHANNEL)
    corners = PositionsField(label="Corners of the area, in order", required=False)
    area = textarea_field("Or the area as GeoJSON", rows=2, required=False)
    start = forms.CharField(
        label="From (optional)",
        required=False,
        widget=DateTimeInput,
        help_text="Local time in the area.",
    )
    end = forms.CharField(label="Until (optional)", required=False, widget=DateTimeInput)

    def to_payload(self, cleaned: Record) -> Record:
        area = self._area(cleaned.pop("corners"), cleaned.pop("area"))
        return {name: value for name, value in cleaned.items() if value} | {"area": area}

    def _area(self, corners: list[Position], pasted: str) -> Any:
        """Return the area as GeoJSON, from either its corners or the pasted text."""
        if len(corners) >= 3 and not pasted:
            ring = [(corner.longitude, corner.latitude) for corner in corners]
            return {"type": "Polygon", "coordinates": [ring]}
        if corners or not pasted:
            raise InvalidError("Give three or more corners, or GeoJSON, not both.", field="corners")
        try:
            return json.loads(pasted)
        except (ValueError, RecursionError):
            raise InvalidError("This is not JSON.", field="area") from None


_FORMS: dict[str, type[DirectiveForm]] = {
    OrderKind.NO_CHANNELS: NoChannelsForm,
    OrderKind.REMOVE: RegistrationDirectiveForm,
    OrderKind.CLOSE_CHANNELS: CloseChannelsForm,
    OrderKind.BAR_PARTY: RegistrationDirectiveForm,
    OrderKind.HIDE_DETAILS: RegistrationDirectiveForm,
}


@login_not_required
def directive_list(request: HttpRequest) -> HttpResponseBase:
    return render_list(
        request,
        "orders/list.html",
        DirectiveFilters,
        selectors.directives(),
        _DOWNLOAD,
        present=lambda order: (order, selectors.describe(order)),
    )


@recent_sign_in_required
def new_directive(request: HttpRequest, kind: str) -> HttpResponseBase:
    user = current_user(request)
    require_commission(user)
    if kind not in _FORMS:
        raise Http404
    form = _FORMS[kind](request.POST or None, initial=request.GET.dict())

    def save(cleaned: Record) -> HttpResponse:
        order = services.issue_directive(form.to_payload(cleaned) | {"kind": kind}, by=user)
        messages.success(request, "The directive is in force here, and is on its way to the peers.")
        if "fcc_id" in cleaned and not all_equipment().filter(fcc_id=order.subject).exists():
            messages.warning(request, f"{order.subject} is not a known FCC ID. Check its spelling.")
        return redirect("order", order.id)

    context = {"form": form, "kind": OrderKind(kind), "features": []}
    return form.submit(save) or render(request, "orders/new.html", context, status=form.status)


@login_not_required
def order_detail(request: HttpRequest, id: str) -> HttpResponse:
    order = Order.get(id)
    context: dict[str, Any] = {
        "order": order,
        "record": selectors.describe(order),
        "is_directive": order.is_directive,
        "receipts": _receipts_by_administrator(order),
        "lifts": selectors.newest_first().filter(kind=OrderKind.LIFT, subject=id),
        "is_waiting": selectors.awaiting_approval().filter(id=id).exists(),
    }
    if area := order.record.get("area"):
        context["features"] = [geojson.feature(area, role="co_channel", label=order.title)]
    return render(request, "orders/order.html", context)


def _receipts_by_administrator(order: Order) -> list[tuple[str, Receipt | None]]:
    """Return the code of each administrator that must act on the order, with its receipt if any."""
    receipts = {receipt.administrator: receipt for receipt in order.receipts.all()}
    if order.kind == OrderKind.DECIDE:
        # Only the proceeding's origin applies a decision.
        codes = {issuer_of(order.subject)}
    else:
        peers = [peer.code for peer in active_peers() if peer.site]
        codes = {settings.TVWS_CODE, *receipts, *peers}
    return [(code, receipts.get(code)) for code in sorted(codes)]


@require_POST
@recent_sign_in_required
def lift(request: HttpRequest, id: str) -> HttpResponse:
    services.lift_directive(id, by=current_user(request), reason=request.POST.get("reason", ""))
    messages.success(request, "The directive is lifted here, and the peers are being told.")
    return redirect("order", id)


@require_POST
@recent_sign_in_required
def accept_or_decline(request: HttpRequest, id: str) -> HttpResponse:
    """Record the administrator's decision on a peer's order that is waiting for approval."""
    accept = request.POST.get("decision") == "accept"
    reason = request.POST.get("reason", "")
    try:
        services.accept_or_decline(id, accept=accept, by=current_user(request), reason=reason)
    except InvalidError as error:
        messages.error(request, str(error))
    return redirect("order", id)
