"""The API for the Commission's work: proceedings, grants made elsewhere, and directives."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import schemas
from portal.api.base import CHANGE_PROBLEMS, REASON_PARAMETER, RecordViewSet
from portal.http.permissions import current_user
from portal.queries.filters import DirectiveFilters, ProceedingFilters
from registrations.filings import visibility
from registrations.orders import selectors as orders
from registrations.orders.services import issue_directive, lift_directive
from registrations.proceedings import selectors as proceedings
from registrations.proceedings.models import Proceeding
from registrations.proceedings.services import EnteredGrantFields, enter_grant, withdraw_request
from registrations.runtime.engine import current_engine


class ProceedingViewSet(RecordViewSet):
    queryset = proceedings.newest_first()
    filterset_class = ProceedingFilters

    @extend_schema(responses={200: schemas.ProceedingSerializer(many=True)} | schemas.problems(400))
    def list(self, request: Request) -> Response:
        """List requests for venues and waivers. To comment or decide, use the registration."""
        engine = current_engine()
        return self.list_response(lambda each: proceedings.describe(each, engine))

    @extend_schema(responses={200: schemas.ProceedingSerializer} | schemas.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return Response(proceedings.describe(Proceeding.get(id), current_engine()))

    @extend_schema(
        parameters=[REASON_PARAMETER],
        responses={200: schemas.ProceedingSerializer} | CHANGE_PROBLEMS,
    )
    def destroy(self, request: Request, id: str) -> Response:
        """Withdraw a request, as its filer. An earlier grant remains in force."""
        withdraw_request(id, by=self.user, reason=self.reason)
        return self.retrieve(request, id)


@extend_schema(request=EnteredGrantFields, responses={201: schemas.record()} | CHANGE_PROBLEMS)
@api_view(["POST"])
def grants(request: Request) -> Response:
    """Enter a venue or waiver that the Commission granted elsewhere. It is protected at once.

    Only the Commission may do this.
    """
    registration = enter_grant(request.data, by=current_user(request))
    return Response(visibility.describe(registration, request.user, current_engine()), status=201)


class DirectiveViewSet(RecordViewSet):
    queryset = orders.directives()
    filterset_class = DirectiveFilters

    @extend_schema(responses={200: schemas.directive(many=True)} | schemas.problems(400))
    def list(self, request: Request) -> Response:
        return self.list_response(orders.describe)

    @extend_schema(
        request=schemas.NEW_DIRECTIVE, responses={201: schemas.directive()} | CHANGE_PROBLEMS
    )
    def create(self, request: Request) -> Response:
        """Issue a directive, as the Commission. It takes effect here at once."""
        return Response(orders.describe(issue_directive(request.data, by=self.user)), status=201)

    @extend_schema(responses={200: schemas.directive()} | schemas.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return Response(orders.describe(orders.get_directive(id)))

    @extend_schema(
        parameters=[REASON_PARAMETER], responses={200: schemas.directive()} | CHANGE_PROBLEMS
    )
    def destroy(self, request: Request, id: str) -> Response:
        """Lift a directive, as the Commission, wherever it was issued. It stays readable."""
        return Response(orders.describe(lift_directive(id, by=self.user, reason=self.reason)))
