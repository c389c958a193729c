"""The page on which people delete their own account."""

from django.contrib import messages
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from portal.http.permissions import current_user
from portal.pages.forms.passwords import PasswordForm, Step, confirm_step
from registrations.accounts.management import delete_own_account
from registrations.core.fields import Record
from registrations.organisations.selectors import members_of


def delete(request: HttpRequest) -> HttpResponseBase:
    user = current_user(request)
    effect = (
        "Your password, second factor and personal API keys are deleted. This cannot be undone. "
        f"The registrations of {user.organisation} stay in force, and its radios’ keys go on "
        "working. Their public history keeps the contacts given in them, and the audit trail keeps "
        "your address beside the changes that you made."
    )
    if members_of(user).count() == 1:
        effect += (
            " You have no colleagues here, so nobody will be able to renew or withdraw them. "
            "Invite a colleague first, or withdraw what you no longer use."
        )

    def take(data: Record) -> HttpResponseBase:
        delete_own_account(user)
        logout(request)
        messages.success(request, "Your account is deleted.")
        return redirect("home")

    step = Step("Delete your account", effect, "Delete my account", reverse("team"))
    return confirm_step(PasswordForm(request), step, take)
