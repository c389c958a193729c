"""The base class of the viewsets for journalled records."""

from collections.abc import Callable
from typing import Any, cast

from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.utils import OpenApiParameter
from rest_framework.permissions import IsAuthenticatedOrReadOnly
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from portal.api import schemas
from portal.api.pagination import CursorPages
from registrations.organisations.models import User

REASON_PARAMETER = OpenApiParameter(
    "reason", str, description="The reason for the change. It is kept in the public history."
)
CHANGE_PROBLEMS = schemas.problems(400, 401, 403, 404, 409)


class RecordViewSet(GenericViewSet[Any]):
    """Records of one type: this administrator's, and copies of its peers'."""

    permission_classes = [IsAuthenticatedOrReadOnly]
    filter_backends = [DjangoFilterBackend]
    pagination_class = CursorPages
    lookup_field = "id"

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    @property
    def reason(self) -> str:
        return self.request.query_params.get("reason", "")

    def current_page(self) -> list[Any]:
        return list(self.paginate_queryset(self.filter_queryset(self.get_queryset())) or [])

    def list_response(self, describe: Callable[[Any], object]) -> Response:
        return self.get_paginated_response(list(map(describe, self.current_page())))
