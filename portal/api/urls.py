"""The API's routes, its OpenAPI schema and the Swagger UI that explores it."""

from csp.constants import SELF, UNSAFE_INLINE
from csp.decorators import csp_update
from django.urls import path
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from portal.api import commission, imports, public
from portal.api.call_signs import CallSignViewSet
from portal.api.claims import ClaimViewSet
from portal.api.registrations import RegistrationViewSet

app_name = "api"

_router = SimpleRouter(use_regex_path=False)
_router.register("registrations", RegistrationViewSet, "registration")
_router.register("call-signs", CallSignViewSet, "call-sign")
_router.register("imports", imports.ImportViewSet, "import")
_router.register("proceedings", commission.ProceedingViewSet, "proceeding")
_router.register("claims", ClaimViewSet, "claim")
_router.register("directives", commission.DirectiveViewSet, "directive")
_router.register("stations", public.StationViewSet, "station")
_router.register("facilities", public.FacilityViewSet, "facility")
_router.register("equipment", public.EquipmentViewSet, "equipment")

# Swagger UI styles its elements inline.
_explorer = csp_update({"style-src": [SELF, UNSAFE_INLINE]})(
    SpectacularSwaggerSplitView.as_view(url_name="api:schema")
)

urlpatterns = [
    path("", _explorer, name="explorer"),
    path("schema/", SpectacularJSONAPIView.as_view(), name="schema"),
    path("status/", public.status, name="status"),
    path("channels/", public.channels, name="channels"),
    path("grants/", commission.grants, name="grants"),
    path("schedules/", imports.schedules, name="schedules"),
    path("eligibility/", public.eligibility, name="eligibility"),
    *_router.urls,
]
