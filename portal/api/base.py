from collections.abc import Callable
from typing import Any, cast

from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.utils import OpenApiParameter
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from portal.api import schemas
from portal.api.pagination import ByCursor
from registrations.organisations.models import User

REASON = OpenApiParameter("reason", str, description="Why. It is kept in the public history.")
REFUSED_CHANGE = schemas.problems(400, 401, 403, 404, 409)


class Records(GenericViewSet[Any]):
    """Journalled records of one type: our own and copies of our peers', newest day first."""

    permission_classes = [IsAuthenticatedOrReadOnly]
    filter_backends = [DjangoFilterBackend]
    pagination_class = ByCursor
    lookup_field = "id"

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    @property
    def reason(self) -> str:
        return self.request.query_params.get("reason", "")

    def page(self) -> list[Any]:
        return list(self.paginate_queryset(self.filter_queryset(self.get_queryset())) or [])

    def listed(self, describe: Callable[[Any], object]) -> Response:
        return self.get_paginated_response(list(map(describe, self.page())))
