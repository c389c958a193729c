"""The API for an organisation's call signs."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from portal.api import schemas
from portal.api.pagination import OffsetPages
from portal.http import rate_limits
from portal.http.permissions import current_user
from registrations.accounts import call_signs
from registrations.organisations.models import CallSignProof, ProofStatus


class CallSignSerializer(serializers.Serializer[Any]):
    call_sign = serializers.CharField()
    status = serializers.ChoiceField(ProofStatus.values)
    detail = serializers.CharField(source="explanation", help_text="What it waits for, or why.")


class CallSignViewSet(GenericViewSet[CallSignProof]):
    queryset = CallSignProof.objects.none()
    serializer_class = CallSignSerializer
    pagination_class = OffsetPages

    def list(self, request: Request) -> Response:
        """List the call signs that your organization has proved, or has asked to."""
        page = self.paginate_queryset(call_signs.proofs_of(current_user(request)))
        return self.get_paginated_response(CallSignSerializer(page, many=True).data)

    @extend_schema(
        request=call_signs.ProofRequestFields,
        responses=dict.fromkeys((200, 201), CallSignSerializer) | schemas.problems(409),
    )
    def create(self, request: Request) -> Response:
        """Ask to prove a call sign.

        A link is mailed to the licensee's address in the FCC's data. If that has none, the
        administrator decides. Asking again gives 200, and mails a new link.
        """
        rate_limits.enforce(request, rate_limits.CALL_SIGNS)
        proof, is_new = call_signs.ask(request.data, by=current_user(request))
        return Response(CallSignSerializer(proof).data, status=201 if is_new else 200)
