"""The pages on which an organisation proves its call signs, and disputes others' use of them."""

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.http import rate_limits
from portal.http.permissions import current_user
from portal.pages.forms.actions import ActionForm, post_data, textarea_field
from portal.pages.lists import paginate
from registrations.accounts import call_sign_uses, call_signs
from registrations.core.fields import Record
from registrations.organisations.models import ProofStatus


class ProofForm(ActionForm):
    call_sign = forms.CharField(
        label="Call sign", max_length=30, help_text="That of your license, station or translator."
    )
    evidence = textarea_field(
        "How the administrator can check it (optional)",
        "Such as a number in the station’s public file to call. It is needed where the FCC’s data "
        "has no e-mail address, as for TV stations. It is not public.",
        rows=2,
        required=False,
    )


def call_sign_list(request: HttpRequest) -> HttpResponseBase:
    """List the organisation's call signs and others' uses of them, and ask to prove another."""
    user = current_user(request)
    form = ProofForm(post_data(request), initial={"call_sign": request.GET.get("call_sign", "")})

    def ask(data: Record) -> HttpResponse:
        rate_limits.enforce(request, rate_limits.CALL_SIGNS)
        proof, _ = call_signs.ask(data, by=user)
        messages.success(request, f"{proof.call_sign} is {proof.status}. {proof.explanation}")
        return redirect("call_signs")

    context = {
        "form": form,
        "proofs": call_signs.proofs_of(user),
        "page": paginate(request, call_sign_uses.uses_by_others(user)),
    }
    return form.submit(ask) or render(
        request, "organisation/call_signs.html", context, status=form.status
    )


@login_not_required
@never_cache
def answer(request: HttpRequest, token: str) -> HttpResponse:
    """Let a licensee confirm or refuse. A GET changes nothing: mail scanners follow links."""
    if request.method == "POST":
        call_signs.answer_link(token, confirms="refuse" not in request.POST)
        return redirect("answer_call_sign", token)
    proof, asker = call_signs.open_link(token)
    context = {"proof": proof, "asker": asker, "is_open": proof.status == ProofStatus.PENDING}
    return render(request, "confirm/call_sign.html", context)


@require_POST
def dispute(request: HttpRequest, id: str) -> HttpResponse:
    rate_limits.enforce(request, rate_limits.CLAIMS)
    claim = call_sign_uses.dispute(id, by=current_user(request))
    messages.success(request, "Your dispute is filed as a claim. We will e-mail you the outcome.")
    return redirect("claim", claim.id)
