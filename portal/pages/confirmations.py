"""The pages on which a visitor confirms a claim or comment by following an e-mailed link."""

from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from registrations.accounts import visitors
from registrations.notices import confirmations


def render_confirmation_sent(request: HttpRequest, what: str, email: str) -> HttpResponse:
    """Tell the visitor to look for the link. `what` is "claim" or "comment"."""
    return render(request, "confirm/sent.html", {"what": what, "email": email})


@login_not_required
@never_cache
def confirm(request: HttpRequest, token: str) -> HttpResponse:
    """Ask for confirmation, and file on a POST. A GET must not file: mail scanners follow links."""
    unconfirmed = confirmations.get_unconfirmed(token)
    if request.method == "POST" and not unconfirmed.became:
        unconfirmed = visitors.confirm(token)
        messages.success(
            request, f"Your {unconfirmed.what} is filed. We will e-mail you the outcome."
        )
    if not unconfirmed.became:
        return render(request, "confirm/ask.html", {"unconfirmed": unconfirmed})
    if unconfirmed.what == "claim":
        return redirect("claim", unconfirmed.became)
    return redirect("proceeding", unconfirmed.sent["proceeding"])
