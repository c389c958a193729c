"""Staff pages for deciding which organisation holds a call sign."""

import django_filters as filters
from django import forms
from django.contrib import messages
from django.db.models import Case, When
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render

from portal.http.permissions import administrator_required, current_user, staff_required
from portal.pages.forms.passwords import PasswordForm
from portal.pages.lists import render_list
from portal.queries.filters import choice_filter
from registrations.accounts import call_signs
from registrations.core.fields import Record
from registrations.filings.validation.licensees import licensee_names
from registrations.organisations.models import CallSignProof, ProofStatus


class ProofFilters(filters.FilterSet):  # type: ignore[misc]
    call_sign = filters.CharFilter(label="Call sign", lookup_expr="icontains", max_length=30)
    status = choice_filter("Status", ProofStatus.choices)


class DecisionForm(PasswordForm):
    outcome = forms.ChoiceField(
        label="Does the organization hold it?",
        choices=[(ProofStatus.PROVED, "Yes"), (ProofStatus.REFUSED, "No")],
        widget=forms.RadioSelect,
    )
    reason = forms.CharField(
        label="How you know", max_length=500, help_text="The organization will see this."
    )


@staff_required
def proof_list(request: HttpRequest) -> HttpResponseBase:
    pending_first = Case(When(status=ProofStatus.PENDING, then=0), default=1)
    proofs = CallSignProof.objects.select_related("organisation").order_by(pending_first, "-asked")
    return render_list(request, "desk/call_signs.html", ProofFilters, proofs)


@administrator_required
def decide(request: HttpRequest, id: int) -> HttpResponseBase:
    """Show a request with its evidence and the FCC's data, and prove or refuse it."""
    proof = call_signs.get_proof(id)
    form = DecisionForm(request)

    def save(data: Record) -> HttpResponse:
        proved = data["outcome"] == ProofStatus.PROVED
        call_signs.decide(id, proved=proved, by=current_user(request), reason=data["reason"])
        messages.success(
            request, f"{proof.call_sign} is {data['outcome']} for {proof.organisation}."
        )
        return redirect("proofs")

    context = {
        "proof": proof,
        "form": form,
        "licensees": licensee_names([proof.call_sign]),
        "members": proof.organisation.members.order_by("email"),
        "rivals": CallSignProof.objects.filter(family=proof.family).exclude(pk=id),
    }
    return form.submit(save) or render(request, "desk/call_sign.html", context, status=form.status)
