from django.urls import include, path

from federation.peers.messages import PREFIX
from portal import health, metrics, wsdba_views
from portal.paws import views as paws

urlpatterns = [
    path("healthz", health.alive, name="healthz"),
    path("readyz", health.ready, name="readyz"),
    path("metrics", metrics.page, name="metrics"),
    path("api/v1/", include("portal.api.urls")),
    path("paws", paws.endpoint, name="paws"),
    path(PREFIX, include("portal.peer_views")),
    path("ws/RealTimePoll", wsdba_views.real_time_poll, name="wsdba_poll"),
    path("accounts/", include("allauth.urls")),
    path("", include("portal.pages.urls")),
]

handler400 = "portal.pages.refusals.bad_request"
handler429 = "portal.pages.refusals.too_often"
handler500 = "portal.pages.refusals.server_error"
handler404 = "portal.pages.refusals.not_found"
