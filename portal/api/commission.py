"""The docket, grants made elsewhere, and directives."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import schemas
from portal.api.base import REASON, REFUSED_CHANGE, Records
from portal.http.permissions import current_user
from portal.queries.filters import DirectiveFilters, ProceedingFilters
from registrations.filings import selectors as filings
from registrations.orders import selectors as orders
from registrations.orders.services import issue_directive, lift_directive
from registrations.proceedings import selectors as proceedings
from registrations.proceedings.models import Proceeding
from registrations.proceedings.services import EnteredGrantFields, enter_grant, withdraw_request
from registrations.runtime.engine import current_engine


class Proceedings(Records):
    queryset = proceedings.newest_first()
    filterset_class = ProceedingFilters

    @extend_schema(responses={200: schemas.Proceeding(many=True)} | schemas.problems(400))
    def list(self, request: Request) -> Response:
        """Venues' requests and waivers. Comment and decide through the registration."""
        engine = current_engine()
        return self.listed(lambda each: proceedings.describe(each, engine))

    @extend_schema(responses={200: schemas.Proceeding} | schemas.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return Response(proceedings.describe(Proceeding.get(id), current_engine()))

    @extend_schema(parameters=[REASON], responses={200: schemas.Proceeding} | REFUSED_CHANGE)
    def destroy(self, request: Request, id: str) -> Response:
        """The filer withdraws the request. An earlier grant stands."""
        withdraw_request(id, by=self.user, reason=self.reason)
        return self.retrieve(request, id)


@extend_schema(request=EnteredGrantFields, responses={201: schemas.record()} | REFUSED_CHANGE)
@api_view(["POST"])
def grants(request: Request) -> Response:
    """The Commission enters a venue or a waiver that it granted elsewhere. It protects at once."""
    registration = enter_grant(request.data, by=current_user(request))
    return Response(filings.describe(registration, request.user, current_engine()), status=201)


class Directives(Records):
    queryset = orders.directives()
    filterset_class = DirectiveFilters

    @extend_schema(responses={200: schemas.directive(many=True)} | schemas.problems(400))
    def list(self, request: Request) -> Response:
        return self.listed(orders.describe)

    @extend_schema(
        request=schemas.NEW_DIRECTIVE, responses={201: schemas.directive()} | REFUSED_CHANGE
    )
    def create(self, request: Request) -> Response:
        """For the Commission. It acts here at once."""
        return Response(orders.describe(issue_directive(request.data, by=self.user)), status=201)

    @extend_schema(responses={200: schemas.directive()} | schemas.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return Response(orders.describe(orders.get_directive(id)))

    @extend_schema(parameters=[REASON], responses={200: schemas.directive()} | REFUSED_CHANGE)
    def destroy(self, request: Request, id: str) -> Response:
        """The Commission lifts it, wherever it was given. It stays readable."""
        return Response(orders.describe(lift_directive(id, by=self.user, reason=self.reason)))
