"""Make a user prove who they are again before a step that can do harm.

A page that confirms one such step asks for the password on its own form: see
`portal.pages.forms.passwords`. The checks here are for steps that staff take many times in a row.
"""

import time
from functools import wraps
from typing import Any

from allauth.account.authentication import get_authentication_records
from allauth.core import context as allauth_context
from allauth.core.exceptions import ReauthenticationRequired
from allauth.mfa.totp import forms as totp_forms
from django.http import HttpRequest, HttpResponseBase

from portal.http.permissions import current_user
from portal.http.types import View

RECENT_SECONDS = 15 * 60
_ACTIVATED_AT = "tvws_second_factor_activated"


class ActivateTOTPForm(totp_forms.ActivateTOTPForm):  # type: ignore[misc]
    """Counts the code that sets up a second factor as a use of it, which allauth does not."""

    def clean_code(self) -> str:
        code: str = super().clean_code()
        allauth_context.request.session[_ACTIVATED_AT] = time.time()
        return code


def has_recent_second_factor(request: HttpRequest) -> bool:
    records = get_authentication_records(request, request.user)
    times = [each["at"] for each in records if each["method"] == "mfa"]
    return _is_recent(max([*times, request.session.get(_ACTIVATED_AT, 0)]))


def recent_sign_in_required(view: View) -> View:
    """Have allauth ask staff for their password before a POST, unless they gave it lately.

    allauth keeps the form meanwhile, and sends it again afterwards.
    """

    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        user = current_user(request)
        if request.method == "POST" and user.is_staff:
            times = [each["at"] for each in get_authentication_records(request, request.user)]
            signed_in = user.last_login.timestamp() if user.last_login else 0
            if not _is_recent(max(times, default=signed_in)):
                raise ReauthenticationRequired
        return view(request, **arguments)

    return guarded


def _is_recent(timestamp: float) -> bool:
    return time.time() - timestamp < RECENT_SECONDS
