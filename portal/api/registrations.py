import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import schemas
from portal.api.base import REASON, REFUSED_CHANGE, Records
from portal.api.pagination import ByOffset, WithChanges
from portal.http import rate_limits
from portal.http.problems import problem_response
from portal.queries.filters import RegistrationFilters
from registrations.core.errors import OldVersionError, RefusalError
from registrations.core.fields import Fields, Record, Text, read_fields
from registrations.core.timestamps import stamp
from registrations.filings import selectors
from registrations.filings.models import Registration
from registrations.filings.services import owner
from registrations.journal.selectors import last_change_time
from registrations.orders.services import decide
from registrations.organisations.permissions import require_commission
from registrations.proceedings import selectors as proceedings
from registrations.proceedings.models import CommentFields, SentCommentFields, VerdictFields
from registrations.proceedings.services import file_comment
from registrations.runtime.engine import current_engine

MOST_RENEWALS = 1000
_IF_MATCH = OpenApiParameter(
    "If-Match", str, OpenApiParameter.HEADER, description="The ETag of the version that you saw."
)
_CHANGED = {200: schemas.record()} | REFUSED_CHANGE | schemas.problems(412)
_BEFORE_ANY_CHANGE = datetime(2000, 1, 1, tzinfo=UTC)


class RenewalFields(Fields):
    ids = serializers.ListField(child=Text(24), allow_empty=False, max_length=MOST_RENEWALS)


class Registrations(Records):
    queryset = Registration.objects.all()
    filterset_class = RegistrationFilters
    pagination_class = WithChanges

    @property
    def seen(self) -> int | None:
        """The version that If-Match names. A tag that we never gave matches none."""
        tags = self.request.headers.get("If-Match", "*").strip()
        if tags == "*":
            return None
        return max(map(int, re.findall(r'(?:^|")([0-9]{1,9})(?:"|$)', tags)), default=0)

    def handle_exception(self, exc: Exception) -> Any:
        if isinstance(exc, OldVersionError) and self.seen is not None:
            return problem_response(412, exc.problems)
        return super().handle_exception(exc)

    def _described(self, registrations: Sequence[Registration]) -> Sequence[Record]:
        engine = current_engine()
        pending = proceedings.pending().filter(registration_id__in=[r.id for r in registrations])
        on_notice = {
            about: {"proceeding": id} for about, id in pending.values_list("registration_id", "id")
        }
        return [
            selectors.describe(each, self.request.user, engine) | on_notice.get(each.id, {})
            for each in registrations
        ]

    def _one(self, registration: Registration, **options: Any) -> Response:
        response = Response(self._described([registration])[0], **options)
        response["ETag"] = f'"{registration.record["version"]}"'
        return response

    @extend_schema(responses={200: schemas.record(many=True)} | schemas.problems(400))
    def list(self, request: Request) -> Response:
        """Our own registrations and copies of our peers', in every status, newest day first."""
        # Read first, so that a change made meanwhile is in the next answer too.
        as_of = stamp(last_change_time() or _BEFORE_ANY_CHANGE)
        response = self.get_paginated_response(self._described(self.page()))
        response.data["as_of"] = as_of
        filters = RegistrationFilters(request.query_params)
        if filters.is_valid() and (since := filters.form.cleaned_data["changed_since"]):
            response.data["discarded"] = selectors.discarded_since(since)
        return response

    @extend_schema(
        request=schemas.SENT,
        responses=dict.fromkeys((200, 201), schemas.record())
        | schemas.problems(400, 401, 413, 503),
    )
    def create(self, request: Request) -> Response:
        """Gives 200 and the existing record if your organization has already sent this one.

        A fixed device that is sent again with other details is amended, also with 200.
        """
        registration, created = owner.register(request.data, by=self.user)
        location = request.build_absolute_uri(f"{registration.id}/")
        return self._one(
            registration, status=201 if created else 200, headers={"Location": location}
        )

    @extend_schema(responses={200: schemas.record()} | schemas.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return self._one(Registration.get(id))

    @extend_schema(request=dict, parameters=[REASON, _IF_MATCH], responses=_CHANGED)
    def partial_update(self, request: Request, id: str) -> Response:
        """Amends the fields that are given. A contact or position may be given in part."""
        return self._one(
            owner.amend(id, request.data, by=self.user, reason=self.reason, version=self.seen)
        )

    @extend_schema(parameters=[REASON, _IF_MATCH], responses=_CHANGED)
    def destroy(self, request: Request, id: str) -> Response:
        """Withdraws the registration. Its record stays readable."""
        return self._one(owner.withdraw(id, by=self.user, reason=self.reason, version=self.seen))

    @extend_schema(request=None, parameters=[_IF_MATCH], responses=_CHANGED)
    @action(detail=True, methods=["post"])
    def renew(self, request: Request, id: str) -> Response:
        """Starts a new year from now. A venue certifies again by this, and goes on notice."""
        return self._one(owner.renew(id, by=self.user, version=self.seen))

    @extend_schema(
        operation_id="registrations_renew_many",
        request=RenewalFields,
        responses={200: schemas.RENEWALS} | schemas.problems(400, 401),
    )
    @action(detail=False, methods=["post"], url_path="renew", url_name="renewals")
    def renew_many(self, request: Request) -> Response:
        """Each is renewed or refused by itself."""
        ids = read_fields(RenewalFields, request.data, strict=True)["ids"]
        results = [
            {"id": id, "record": None, "errors": [each._asdict() for each in outcome.problems]}
            if isinstance(outcome, RefusalError)
            else {"id": id, "record": self._described([outcome])[0], "errors": []}
            for id, outcome in owner.renew_all(ids, by=self.user).items()
        ]
        return Response({"results": results})

    @extend_schema(responses={200: schemas.VERSIONS} | schemas.problems(404))
    @action(detail=True, pagination_class=ByOffset, filter_backends=[])
    def history(self, request: Request, id: str) -> Response:
        """Every version, oldest first."""
        versions = selectors.history(Registration.get(id), request.user)
        rows: Any = [{"version": each.record["version"], **each._asdict()} for each in versions]
        return self.get_paginated_response(self.paginate_queryset(rows))

    @extend_schema(
        methods=["get"], responses={200: CommentFields(many=True)} | schemas.problems(404)
    )
    @extend_schema(
        methods=["post"], request=SentCommentFields, responses={201: CommentFields} | REFUSED_CHANGE
    )
    @action(detail=True, methods=["get", "post"], pagination_class=ByOffset, filter_backends=[])
    def comments(self, request: Request, id: str) -> Response:
        """On all its proceedings, oldest first. A new one goes to the one that is on notice."""
        if request.method == "POST":
            rate_limits.enforce(request, rate_limits.COMMENTS)
            proceeding = proceedings.require_pending_about(id)
            return Response(
                file_comment(proceeding.id, request.data, by=self.user).record, status=201
            )
        rows = proceedings.comments().filter(proceeding__registration_id=Registration.get(id).id)
        return self.get_paginated_response([c.record for c in self.paginate_queryset(rows) or []])

    @extend_schema(
        request=VerdictFields,
        responses=dict.fromkeys((200, 202), schemas.record()) | REFUSED_CHANGE,
    )
    @action(detail=True, methods=["post"])
    def decision(self, request: Request, id: str) -> Response:
        """For the Commission. Gives 202 for a peer's record, which that peer then changes."""
        require_commission(self.user)
        proceeding = proceedings.require_pending_about(id)
        decide(proceeding.id, request.data, by=self.user)
        return self._one(Registration.get(id), status=202 if proceeding.is_copy else 200)
