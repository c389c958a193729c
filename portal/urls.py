"""The root URLconf."""

from django.urls import include, path, re_path

from federation.peers.messages import URL_PREFIX
from portal.monitoring import health, metrics
from portal.paws import views as paws
from portal.peer_api import wsdba

urlpatterns = [
    path("healthz", health.alive, name="healthz"),
    path("readyz", health.ready, name="readyz"),
    path("metrics", metrics.page, name="metrics"),
    path("api/v1/", include("portal.api.urls")),
    re_path(r"^paws/?$", paws.endpoint, name="paws"),
    path(URL_PREFIX, include("portal.peer_api.signed_log")),
    path("ws/RealTimePoll", wsdba.real_time_poll, name="wsdba_poll"),
    path("accounts/", include("allauth.urls")),
    path("", include("portal.pages.urls")),
]

handler400 = "portal.http.error_pages.bad_request"
handler429 = "portal.http.error_pages.too_many_requests"
handler500 = "portal.http.error_pages.server_error"
handler404 = "portal.http.error_pages.not_found"
