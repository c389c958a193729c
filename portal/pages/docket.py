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
from registrations.filings.visibility import audience_of, visible_record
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

_FEED_LENGTH = 100


def _cells(proceeding: Any) -> dict[str, object]:
    """Return the download's row for a proceeding that `with_counts` has annotated."""
    proposal = proceeding.public_proposal
    decision = proceeding.record["decision"] or {}
    return {
        "id": proceeding.id,
        "registration": proceeding.registration_id,
        "matter": proceeding.matter,
        "purpose": proceeding.purpose,
        "title": proceeding.title,
        "filer": proposal["owner"],
        "channels": proposal.get("channels") or proposal["channel"],
        "status": proceeding.status,
        "opened": proceeding.opened,
        "comments_close": proceeding.closes,
        "comments": proceeding.comment_count,
        "objections": proceeding.objection_count,
        "reason": decision.get("reason"),
    }


_DOWNLOAD = ListDownload("docket", _cells)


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
def proceeding_list(request: HttpRequest) -> HttpResponseBase:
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
    for proceeding in selectors.newest_first()[:_FEED_LENGTH]:
        updated = proceeding.opened
        if decision := proceeding.record["decision"]:
            updated = max(updated, datetime.fromisoformat(decision["at"]))
        atom.add_item(
            title=f"{proceeding.get_status_display()}: {proceeding.title}",
            link=site + reverse("proceeding", args=[proceeding.id]),
            # Feed readers treat this as HTML, so it comes from a template, which escapes text.
            description=render_to_string("docket/summary.html", {"proceeding": proceeding}),
            # The ID is the same at every administrator, so that readers can merge their feeds.
            unique_id=f"urn:tvws:proceeding:{proceeding.id}",
            pubdate=proceeding.opened,
            updateddate=updated,
        )
    return HttpResponse(atom.writeString("utf-8"), content_type=atom.content_type)


@login_not_required
def proceeding_detail(request: HttpRequest, id: str) -> HttpResponseBase:
    """Show a public notice with its comments, and take a comment on a POST."""
    name = current_user(request).organisation.name if request.user.is_authenticated else ""
    form = CommentForm(request, initial={"name": name})
    if selectors.is_filer(request.user, Proceeding.get(id)):
        del form.fields["objection"]

    def save(cleaned: Record) -> HttpResponse:
        rate_limits.enforce(request, rate_limits.COMMENTS)
        if email := cleaned.pop("email", None):
            services.comment_as_visitor(id, cleaned, email)
            return render_confirmation_sent(request, "comment", email)
        filed = services.file_comment(id, cleaned, by=current_user(request))
        messages.success(request, f"Your {'reply' if filed.reply else 'comment'} is on the docket.")
        return redirect("proceeding", id)

    decision_form = DecisionForm(prefix="decision")
    return form.submit(save) or _render_proceeding(request, id, form, decision_form)


@require_POST
def decide(request: HttpRequest, id: str) -> HttpResponseBase:
    user = current_user(request)
    require_commission(user)
    form = DecisionForm(request.POST, prefix="decision")

    def save(cleaned: Record) -> HttpResponse:
        orders.decide(id, cleaned, by=user)
        messages.success(request, f"Your decision is recorded: {cleaned['outcome']}.")
        return redirect("proceeding", id)

    comment_form = CommentForm(request, bound=False)
    return form.submit(save) or _render_proceeding(request, id, comment_form, form)


@require_POST
def withdraw(request: HttpRequest, id: str) -> HttpResponse:
    services.withdraw_request(id, by=current_user(request))
    messages.success(request, "The request is withdrawn.")
    return redirect("proceeding", id)


def _render_proceeding(
    request: HttpRequest, id: str, comment_form: CommentForm, decision_form: DecisionForm
) -> HttpResponse:
    proceeding = Proceeding.get(id)
    engine = current_engine()
    proposal = selectors.describe(proceeding, engine)["proposal"]
    is_filer = selectors.is_filer(request.user, proceeding)
    context = record_context(proceeding.record["proposal"], engine) | {
        "proceeding": proceeding,
        "record": proposal,
        "differences": _proposed_changes(proceeding),
        "comments": selectors.comments().filter(proceeding=proceeding),
        "is_filer": is_filer,
        "may_comment": selectors.may_comment(request.user, proceeding),
        "decisions": _unapplied_decisions(proceeding),
        "origin_name": _origin_name(proceeding),
        "may_decide": is_ready_to_decide(proceeding),
        "comment_form": comment_form,
        "decision_form": decision_form,
    }
    # At most one of the forms was submitted, and the other's status is 200.
    status = max(comment_form.status, decision_form.status)
    return render(request, "docket/notice.html", context, status=status)


def _proposed_changes(proceeding: Proceeding) -> list[differences.Difference]:
    """Return how a pending amendment differs from the registration that is in force."""
    registration = selectors.registration_being_amended(proceeding)
    if not registration:
        return []
    current = visible_record(registration.record, audience_of(registration))
    proposed = proceeding.public_proposal
    return differences.between_records(current, proposed)


def _unapplied_decisions(proceeding: Proceeding) -> list[tuple[Order, bool]]:
    """Return each decision on a pending request, with whether its origin rejected it."""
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
