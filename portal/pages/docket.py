"""The public docket: notices, comments, and the Commission's decisions."""

from datetime import datetime
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.feedgenerator import Atom1Feed
from django.views.decorators.http import require_POST

from federation.peers.models import Peer
from portal.downloads.lists import ListDownload
from portal.http import rate_limits
from portal.http.permissions import current_user
from portal.pages import differences
from portal.pages.confirmations import render_confirmation_sent
from portal.pages.forms.actions import ActionForm, VisitorForm, textarea_field
from portal.pages.lists import render_list
from portal.pages.record_context import record_context
from portal.queries.filters import ProceedingFilters
from registrations.core.fields import Record
from registrations.filings.selectors import visible_record
from registrations.orders import services as orders
from registrations.orders.models import Order
from registrations.orders.selectors import (
    decisions_on,
    is_ready_to_decide,
    is_rejected_by,
)
from registrations.organisations.permissions import require_commission
from registrations.proceedings import selectors, services
from registrations.proceedings.models import Proceeding, ProceedingStatus
from registrations.runtime.engine import current_engine

_IN_FEED = 100

_DOWNLOAD = ListDownload[Any](
    "docket",
    lambda each: {
        "id": each.id,
        "registration": each.registration_id,
        "matter": each.matter,
        "purpose": each.purpose,
        "title": each.title,
        "filer": each.record["proposal"]["owner"],
        "channels": each.record["proposal"].get("channels") or each.record["proposal"]["channel"],
        "status": each.status,
        "opened": each.opened,
        "comments_close": each.closes,
        "comments": each.comment_count,
        "objections": each.objection_count,
        "reason": (each.record["decision"] or {}).get("reason"),
    },
)


class CommentForm(VisitorForm):
    name = forms.CharField(label="Your name or organization", help_text="Shown with the comment.")
    text = textarea_field("Comment", "It is public, and cannot be changed or taken back.")
    objection = forms.BooleanField(label="This is an objection", required=False)


class DecisionForm(ActionForm):
    outcome = forms.ChoiceField(
        choices=[(ProceedingStatus.GRANTED, "Grant"), (ProceedingStatus.DENIED, "Deny")]
    )
    reason = textarea_field(
        "Reason", "It is public, and is sent to the filer and commenters.", rows=3
    )


@login_not_required
def listing(request: HttpRequest) -> HttpResponseBase:
    rows = selectors.with_counts(selectors.newest_first())
    return render_list(request, "docket/list.html", ProceedingFilters, rows, _DOWNLOAD)


@login_not_required
def feed(request: HttpRequest) -> HttpResponse:
    site = settings.TVWS_URL
    atom = Atom1Feed(
        title=f"{settings.TVWS_NAME}: public notices",
        link=site + reverse("docket"),
        description="",
        feed_url=site + reverse("docket_feed"),
        author_name=settings.TVWS_NAME,
    )
    for each in selectors.newest_first()[:_IN_FEED]:
        decision = each.record["decision"]
        atom.add_item(
            title=f"{each.get_status_display()}: {each.title}",
            link=site + reverse("proceeding", args=[each.id]),
            # Atom takes this as HTML, so it comes from a template that escapes.
            description=render_to_string("docket/summary.html", {"proceeding": each}),
            # The same at every administrator.
            unique_id=f"urn:tvws:proceeding:{each.id}",
            pubdate=each.opened,
            updateddate=max(each.opened, datetime.fromisoformat(decision["at"]))
            if decision
            else each.opened,
        )
    return HttpResponse(atom.writeString("utf-8"), content_type=atom.content_type)


@login_not_required
def notice(request: HttpRequest, id: str) -> HttpResponseBase:
    name = current_user(request).organisation.name if request.user.is_authenticated else ""
    form = CommentForm(request, initial={"name": name})
    if selectors.is_filer(request.user, Proceeding.get(id)):
        del form.fields["objection"]

    def send(typed: Record) -> HttpResponse:
        rate_limits.enforce(request, rate_limits.COMMENTS)
        if email := typed.pop("email", None):
            services.comment_as_visitor(id, typed, email)
            return render_confirmation_sent(request, "comment", email)
        filed = services.file_comment(id, typed, by=current_user(request))
        messages.success(request, f"Your {'reply' if filed.reply else 'comment'} is on the docket.")
        return redirect("proceeding", id)

    return form.submit(send) or _page(request, id, form, DecisionForm(prefix="decision"))


@require_POST
def decide(request: HttpRequest, id: str) -> HttpResponseBase:
    require_commission(user := current_user(request))
    form = DecisionForm(request.POST, prefix="decision")

    def send(typed: Record) -> HttpResponse:
        orders.decide(id, typed, by=user)
        messages.success(request, f"Your decision is recorded: {typed['outcome']}.")
        return redirect("proceeding", id)

    return form.submit(send) or _page(request, id, CommentForm(request, bound=False), form)


@require_POST
def withdraw(request: HttpRequest, id: str) -> HttpResponse:
    services.withdraw_request(id, by=current_user(request))
    messages.success(request, "The request is withdrawn.")
    return redirect("proceeding", id)


def _page(
    request: HttpRequest, id: str, comment_form: CommentForm, decision_form: DecisionForm
) -> HttpResponse:
    proceeding, engine = Proceeding.get(id), current_engine()
    proposal = selectors.describe(proceeding, engine)["proposal"]
    is_filer = selectors.is_filer(request.user, proceeding)
    context = record_context(proceeding.record["proposal"], engine) | {
        "proceeding": proceeding,
        "record": proposal,
        "differences": _asked_for(proceeding),
        "comments": selectors.comments().filter(proceeding=proceeding),
        "is_filer": is_filer,
        "may_comment": selectors.may_comment(request.user, proceeding),
        "decisions": _unapplied_decisions(proceeding),
        "origin_name": _origin_name(proceeding),
        "may_decide": is_ready_to_decide(proceeding),
        "comment_form": comment_form,
        "decision_form": decision_form,
    }
    status = max(comment_form.status, decision_form.status)
    return render(request, "docket/notice.html", context, status=status)


def _asked_for(proceeding: Proceeding) -> list[differences.Difference]:
    """How a pending amendment differs from what is in force."""
    standing = selectors.registration_being_amended(proceeding)
    if not standing:
        return []
    records = (standing.record, proceeding.record["proposal"])
    return differences.between(*(visible_record(each, private=False) for each in records))


def _unapplied_decisions(proceeding: Proceeding) -> list[tuple[Order, bool]]:
    """Return each decision on a pending request, with whether the request's origin rejected it."""
    if not proceeding.is_pending:
        return []
    origin = proceeding.administrator
    return [(order, is_rejected_by(origin, order)) for order in decisions_on(proceeding.id)]


def _origin_name(proceeding: Proceeding) -> str:
    """Return the name of the administrator where the request was filed."""
    if not proceeding.is_copy:
        return str(settings.TVWS_NAME)
    peer = Peer.objects.filter(code=proceeding.administrator).first()
    return peer.name if peer else proceeding.administrator
