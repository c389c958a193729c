from collections.abc import Sequence
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import shapes
from portal.api.base import REASON, REFUSED_CHANGE, Records
from portal.api.paging import ByOffset
from portal.filters import RegistrationFilters
from registrations.filings import selectors, services
from registrations.filings.fields import Record
from registrations.filings.models import Registration
from registrations.live import current_engine
from registrations.orders.services import decide
from registrations.organisations.services import require_commission
from registrations.proceedings import selectors as proceedings
from registrations.proceedings.models import CommentFields, SentCommentFields, VerdictFields
from registrations.proceedings.services import comment


class Registrations(Records):
    queryset = Registration.objects.all()
    filterset_class = RegistrationFilters

    def _described(self, registrations: Sequence[Registration]) -> Sequence[Record]:
        engine = current_engine()
        pending = proceedings.pending().filter(registration_id__in=[r.id for r in registrations])
        on_notice = {
            about: {"proceeding": id} for about, id in pending.values_list("registration_id", "id")
        }
        return [
            selectors.described(each, self.request.user, engine) | on_notice.get(each.id, {})
            for each in registrations
        ]

    def _one(self, registration: Registration, **options: Any) -> Response:
        return Response(self._described([registration])[0], **options)

    @extend_schema(responses={200: shapes.record(many=True)} | shapes.problems(400))
    def list(self, request: Request) -> Response:
        """Our own registrations and copies of our peers', in every status, newest day first."""
        return self.get_paginated_response(self._described(self.page()))

    @extend_schema(
        request=shapes.SENT,
        responses=dict.fromkeys((200, 201), shapes.record()) | shapes.problems(400, 401, 413, 503),
    )
    def create(self, request: Request) -> Response:
        """Gives 200 and the existing record if your organization has already sent this one.

        A fixed device that is sent again with other details is amended, also with 200.
        """
        registration, created = services.register(request.data, by=self.user)
        location = request.build_absolute_uri(f"{registration.id}/")
        return self._one(
            registration, status=201 if created else 200, headers={"Location": location}
        )

    @extend_schema(responses={200: shapes.record()} | shapes.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return self._one(Registration.get(id))

    @extend_schema(
        request=dict, parameters=[REASON], responses={200: shapes.record()} | REFUSED_CHANGE
    )
    def partial_update(self, request: Request, id: str) -> Response:
        """Amends the fields that are given. A contact or position may be given in part."""
        return self._one(services.amend(id, request.data, by=self.user, reason=self.reason))

    @extend_schema(parameters=[REASON], responses={200: shapes.record()} | REFUSED_CHANGE)
    def destroy(self, request: Request, id: str) -> Response:
        """Withdraws the registration. Its record stays readable."""
        return self._one(services.withdraw(id, by=self.user, reason=self.reason))

    @extend_schema(request=None, responses={200: shapes.record()} | REFUSED_CHANGE)
    @action(detail=True, methods=["post"])
    def renew(self, request: Request, id: str) -> Response:
        """Starts a new year from now. A venue certifies again by this, and goes on notice."""
        return self._one(services.renew(id, by=self.user))

    @extend_schema(responses={200: shapes.VERSIONS} | shapes.problems(404))
    @action(detail=True, pagination_class=ByOffset, filter_backends=[])
    def history(self, request: Request, id: str) -> Response:
        """Every version, oldest first."""
        versions = selectors.history(Registration.get(id), request.user)
        rows: Any = [{"version": each.record["version"], **each._asdict()} for each in versions]
        return self.get_paginated_response(self.paginate_queryset(rows))

    @extend_schema(
        methods=["get"], responses={200: CommentFields(many=True)} | shapes.problems(404)
    )
    @extend_schema(
        methods=["post"], request=SentCommentFields, responses={201: CommentFields} | REFUSED_CHANGE
    )
    @action(detail=True, methods=["get", "post"], pagination_class=ByOffset, filter_backends=[])
    def comments(self, request: Request, id: str) -> Response:
        """On all its proceedings, oldest first. A new one goes to the one that is on notice."""
        if request.method == "POST":
            proceeding = proceedings.require_pending_about(id)
            return Response(comment(proceeding.id, request.data, by=self.user).record, status=201)
        rows = proceedings.comments().filter(proceeding__registration_id=Registration.get(id).id)
        return self.get_paginated_response([c.record for c in self.paginate_queryset(rows) or []])

    @extend_schema(
        request=VerdictFields, responses=dict.fromkeys((200, 202), shapes.record()) | REFUSED_CHANGE
    )
    @action(detail=True, methods=["post"])
    def decision(self, request: Request, id: str) -> Response:
        """For the Commission. Gives 202 for a peer's record, which that peer then changes."""
        require_commission(self.user)
        proceeding = proceedings.require_pending_about(id)
        decide(proceeding.id, request.data, by=self.user)
        return self._one(Registration.get(id), status=202 if proceeding.is_copy else 200)
