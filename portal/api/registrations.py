from typing import Any, cast

from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from portal.api import shapes
from portal.api.paging import ByCursor, ByOffset
from portal.filters import RegistrationFilters
from registrations.filings import selectors, services
from registrations.filings.models import Registration
from registrations.live import current_engine
from registrations.organisations.models import User

_REASON = OpenApiParameter("reason", str, description="Why. It is kept in the public history.")
_REFUSED_CHANGE = shapes.problems(400, 401, 403, 404, 409)


class Registrations(GenericViewSet[Registration]):
    permission_classes = [IsAuthenticatedOrReadOnly]
    queryset = Registration.objects.all()
    filter_backends = [DjangoFilterBackend]
    filterset_class = RegistrationFilters
    pagination_class = ByCursor
    lookup_field = "id"

    @property
    def _user(self) -> User:
        return cast(User, self.request.user)

    @property
    def _reason(self) -> str:
        return self.request.query_params.get("reason", "")

    def _one(self, registration: Registration, **options: Any) -> Response:
        described = selectors.described(registration, self.request.user, current_engine())
        return Response(described, **options)

    @extend_schema(responses={200: shapes.record(many=True)} | shapes.problems(400))
    def list(self, request: Request) -> Response:
        """Our own registrations and copies of our peers', in every status, newest day first."""
        page = self.paginate_queryset(self.filter_queryset(self.get_queryset())) or []
        engine = current_engine()
        return self.get_paginated_response(
            [selectors.described(each, request.user, engine) for each in page]
        )

    @extend_schema(
        request=shapes.SENT,
        responses=dict.fromkeys((200, 201), shapes.record()) | shapes.problems(400, 401, 413, 503),
    )
    def create(self, request: Request) -> Response:
        """Gives 200 and the existing record if your organization has already sent this one.

        A fixed device that is sent again with other details is amended, also with 200.
        """
        registration, created = services.register(request.data, by=self._user)
        location = request.build_absolute_uri(f"{registration.id}/")
        return self._one(
            registration, status=201 if created else 200, headers={"Location": location}
        )

    @extend_schema(responses={200: shapes.record()} | shapes.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return self._one(selectors.get_registration(id))

    @extend_schema(
        request=dict, parameters=[_REASON], responses={200: shapes.record()} | _REFUSED_CHANGE
    )
    def partial_update(self, request: Request, id: str) -> Response:
        """Amends the fields that are given. A contact or position may be given in part."""
        return self._one(services.amend(id, request.data, by=self._user, reason=self._reason))

    @extend_schema(parameters=[_REASON], responses={200: shapes.record()} | _REFUSED_CHANGE)
    def destroy(self, request: Request, id: str) -> Response:
        """Withdraws the registration. Its record stays readable."""
        return self._one(services.withdraw(id, by=self._user, reason=self._reason))

    @extend_schema(request=None, responses={200: shapes.record()} | _REFUSED_CHANGE)
    @action(detail=True, methods=["post"])
    def renew(self, request: Request, id: str) -> Response:
        """Starts a new year from now."""
        return self._one(services.renew(id, by=self._user))

    @extend_schema(responses={200: shapes.VERSIONS} | shapes.problems(404))
    @action(detail=True, pagination_class=ByOffset, filter_backends=[])
    def history(self, request: Request, id: str) -> Response:
        """Every version, oldest first."""
        versions = selectors.history(selectors.get_registration(id), request.user)
        rows: Any = [{"version": each.record["version"], **each._asdict()} for each in versions]
        return self.get_paginated_response(self.paginate_queryset(rows))
