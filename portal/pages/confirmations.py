"""Where a visitor's mailed link leads. Only its button acts, since mail scanners follow links."""

from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from registrations.accounts import visitors
from registrations.notices import confirmations


def render_confirmation_sent(request: HttpRequest, what: str, email: str) -> HttpResponse:
    return render(request, "confirm/sent.html", {"what": what, "email": email})


@login_not_required
@never_cache
def confirm(request: HttpRequest, token: str) -> HttpResponse:
    found = confirmations.get_unconfirmed(token)
    if request.method == "POST" and not found.became:
        found = visitors.confirm(token)
        messages.success(request, f"Your {found.what} is filed. We will mail you the outcome.")
    if not found.became:
        return render(request, "confirm/ask.html", {"unconfirmed": found})
    if found.what == "claim":
        return redirect("claim", found.became)
    return redirect("proceeding", found.sent["proceeding"])
