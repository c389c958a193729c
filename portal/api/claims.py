from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import schemas
from portal.api.base import REFUSED_CHANGE, Records
from portal.http import rate_limits
from portal.queries.filters import ClaimFilters
from registrations.claims.models import SentClaimFields, SentResolutionFields
from registrations.claims.selectors import describe, get_claim, newest_first
from registrations.claims.services import handling
from registrations.claims.services.filing import file_claim

_CHANGED = {200: schemas.Claim} | REFUSED_CHANGE


class Claims(Records):
    queryset = newest_first()
    filterset_class = ClaimFilters

    @extend_schema(responses={200: schemas.Claim(many=True)} | schemas.problems(400))
    def list(self, request: Request) -> Response:
        """Who made a claim is never shown."""
        return self.listed(describe)

    @extend_schema(
        request=SentClaimFields, responses={201: schemas.Claim} | schemas.problems(400, 401, 409)
    )
    def create(self, request: Request) -> Response:
        """A claim against a peer's record goes to that peer."""
        rate_limits.enforce(request, rate_limits.CLAIMS)
        return Response(describe(file_claim(request.data, by=self.user)), status=201)

    @extend_schema(responses={200: schemas.Claim} | schemas.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return Response(describe(get_claim(id)))

    @extend_schema(request=handling.AnswerFields, responses=_CHANGED)
    @action(detail=True, methods=["post"])
    def answer(self, request: Request, id: str) -> Response:
        """For the record's owner."""
        return Response(describe(handling.answer(id, request.data, by=self.user)))

    @extend_schema(request=SentResolutionFields, responses=_CHANGED)
    @action(detail=True, methods=["post"])
    def resolution(self, request: Request, id: str) -> Response:
        """For the administrator that holds the record."""
        return Response(describe(handling.resolve(id, request.data, by=self.user)))

    @extend_schema(request=handling.ReasonFields, responses=_CHANGED)
    @action(detail=True, methods=["post"])
    def reversal(self, request: Request, id: str) -> Response:
        """The administrator undoes a removal, or a correction of imported data."""
        return Response(describe(handling.reverse(id, request.data, by=self.user)))

    @extend_schema(request=handling.ReasonFields, responses=_CHANGED)
    @action(detail=True, methods=["post"])
    def referral(self, request: Request, id: str) -> Response:
        """The administrator refers it to the Commission."""
        return Response(describe(handling.refer(id, request.data, by=self.user)))
