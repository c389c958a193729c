"""The API for claims: filing one, answering it and resolving it."""

from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import schemas
from portal.api.base import CHANGE_PROBLEMS, RecordViewSet
from portal.http import rate_limits
from portal.queries.filters import ClaimFilters
from registrations.claims.models import SentClaimFields, SentOmissionFields, SentResolutionFields
from registrations.claims.selectors import describe, get_claim, newest_first
from registrations.claims.services import handling
from registrations.claims.services.filing import file_claim

_NEW_CLAIM = PolymorphicProxySerializer("NewClaim", [SentClaimFields, SentOmissionFields], None)
_CHANGE_RESPONSES = {200: schemas.ClaimSerializer} | CHANGE_PROBLEMS


class ClaimViewSet(RecordViewSet):
    queryset = newest_first()
    filterset_class = ClaimFilters

    @extend_schema(responses={200: schemas.ClaimSerializer(many=True)} | schemas.problems(400))
    def list(self, request: Request) -> Response:
        """List claims. The person who filed a claim is never shown."""
        return self.list_response(describe)

    @extend_schema(
        request=_NEW_CLAIM,
        responses={201: schemas.ClaimSerializer} | schemas.problems(400, 401, 409),
    )
    def create(self, request: Request) -> Response:
        """File a claim. A claim against a peer's record is passed to that peer."""
        rate_limits.enforce(request, rate_limits.CLAIMS)
        return Response(describe(file_claim(request.data, by=self.user)), status=201)

    @extend_schema(responses={200: schemas.ClaimSerializer} | schemas.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return Response(describe(get_claim(id)))

    @extend_schema(request=handling.AnswerFields, responses=_CHANGE_RESPONSES)
    @action(detail=True, methods=["post"])
    def answer(self, request: Request, id: str) -> Response:
        """Answer a claim. Only the owner of the disputed record may do this."""
        return Response(describe(handling.answer(id, request.data, by=self.user)))

    @extend_schema(request=SentResolutionFields, responses=_CHANGE_RESPONSES)
    @action(detail=True, methods=["post"])
    def resolution(self, request: Request, id: str) -> Response:
        """Resolve a claim. Only the administrator that holds the record may do this."""
        return Response(describe(handling.resolve(id, request.data, by=self.user)))

    @extend_schema(request=handling.ReasonFields, responses=_CHANGE_RESPONSES)
    @action(detail=True, methods=["post"])
    def reversal(self, request: Request, id: str) -> Response:
        """Undo a removal, or a correction of imported data. The administrator does this."""
        return Response(describe(handling.reverse(id, request.data, by=self.user)))

    @extend_schema(request=handling.ReasonFields, responses=_CHANGE_RESPONSES)
    @action(detail=True, methods=["post"])
    def referral(self, request: Request, id: str) -> Response:
        """Refer a claim to the Commission. The administrator does this."""
        return Response(describe(handling.refer(id, request.data, by=self.user)))
