"""Serves WSDBA's RealTimePoll to the peers that we have given a password."""

import base64
from contextlib import suppress

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_POST

from federation.wsdba.constants import SOAP_CONTENT_TYPE
from federation.wsdba.services import answer_poll, may_poll
from portal.http.transport import is_secure_or_local


@login_not_required
@csrf_exempt
@require_POST
@gzip_page
def real_time_poll(request: HttpRequest) -> HttpResponse:
    if not is_secure_or_local(request):
        return HttpResponse("Peers must use HTTPS.\n", content_type="text/plain", status=403)
    if not _has_peer_password(request):
        return HttpResponse(
            "This service is for our peers. Send your code and your password.\n",
            content_type="text/plain",
            status=401,
            headers={"WWW-Authenticate": 'Basic realm="WSDBA"'},
        )
    return HttpResponse(answer_poll(request.body), content_type=SOAP_CONTENT_TYPE)


def _has_peer_password(request: HttpRequest) -> bool:
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    with suppress(ValueError):
        code, _, password = base64.b64decode(encoded).decode().partition(":")
        return scheme.lower() == "basic" and may_poll(code, password)
    return False
