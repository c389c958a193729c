"""The API for registrations, with their history, comments and decisions."""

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
from portal.api.base import CHANGE_PROBLEMS, REASON_PARAMETER, RecordViewSet
from portal.api.pagination import OffsetPages, RegistrationPages
from portal.http import rate_limits
from portal.http.problems import problem_response
from portal.queries.filters import RegistrationFilters
from registrations.accounts import call_sign_uses
from registrations.claims import selectors as claims
from registrations.core.errors import OldVersionError, RefusalError
from registrations.core.fields import Fields, Record, Text, read_fields
from registrations.core.timestamps import stamp
from registrations.filings import selectors, visibility
from registrations.filings.models import Registration
from registrations.filings.services import owner
from registrations.journal.selectors import last_change_time
from registrations.orders.services import decide_pending
from registrations.proceedings import selectors as proceedings
from registrations.proceedings.models import CommentFields, SentCommentFields, VerdictFields
from registrations.proceedings.services import file_comment
from registrations.runtime.engine import current_engine

MAX_RENEWALS = 1000
_IF_MATCH = OpenApiParameter(
    "If-Match", str, OpenApiParameter.HEADER, description="The ETag of the version that you saw."
)
_CHANGE_RESPONSES = {200: schemas.record()} | CHANGE_PROBLEMS | schemas.problems(412)
_BEFORE_ANY_CHANGE = datetime(2000, 1, 1, tzinfo=UTC)


class RenewalFields(Fields):
    ids = serializers.ListField(child=Text(24), allow_empty=False, max_length=MAX_RENEWALS)


class RegistrationViewSet(RecordViewSet):
    queryset = Registration.objects.all()
    filterset_class = RegistrationFilters
    pagination_class = RegistrationPages

    @property
    def expected_version(self) -> int | None:
        """Return the version that If-Match names, or None if any version will do.

        A tag that we could not have issued gives 0, which matches no version.
        """
        tags = self.request.headers.get("If-Match", "*").strip()
        if tags == "*":
            return None
        return max(map(int, re.findall(r'(?:^|")([0-9]{1,9})(?:"|$)', tags)), default=0)

    def handle_exception(self, exc: Exception) -> Any:
        if isinstance(exc, OldVersionError) and self.expected_version is not None:
            return problem_response(412, exc.problems)
        return super().handle_exception(exc)

    def _describe_all(self, registrations: Sequence[Registration]) -> Sequence[Record]:
        engine = current_engine()
        proceeding_ids = proceedings.pending_ids([each.id for each in registrations])
        records = []
        for registration in registrations:
            record = visibility.describe(registration, self.request.user, engine)
            if registration.id in proceeding_ids:
                record = record | {"proceeding": proceeding_ids[registration.id]}
            records.append(record)
        return records

    def _detail_response(self, registration: Registration, **options: Any) -> Response:
        response = Response(self._describe_all([registration])[0], **options)
        response["ETag"] = f'"{registration.record["version"]}"'
        return response

    @extend_schema(responses={200: schemas.record(many=True)} | schemas.problems(400))
    def list(self, request: Request) -> Response:
        """List registrations in every status, including copies of peers', newest day first."""
        # This is read first, so that a change made meanwhile is in the next answer too.
        as_of = stamp(last_change_time() or _BEFORE_ANY_CHANGE)
        response = self.get_paginated_response(self._describe_all(self.current_page()))
        response.data["as_of"] = as_of
        filters = RegistrationFilters(request.query_params)
        since = filters.form.cleaned_data["changed_since"] if filters.is_valid() else None
        if since:
            response.data["discarded"] = selectors.discarded_since(since)
        return response

    @extend_schema(
        request=schemas.NEW_REGISTRATION,
        responses=dict.fromkeys((200, 201), schemas.record())
        | schemas.problems(400, 401, 413, 503),
    )
    def create(self, request: Request) -> Response:
        """Create a registration.

        If your organization has already sent it, the answer is 200 with the existing record.
        A fixed device that is sent again with other details is amended, also with 200.
        """
        registration, created = owner.register(request.data, by=self.user)
        location = request.build_absolute_uri(f"{registration.id}/")
        return self._detail_response(
            registration, status=201 if created else 200, headers={"Location": location}
        )

    @extend_schema(responses={200: schemas.record()} | schemas.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return self._detail_response(Registration.get(id))

    @extend_schema(
        request=dict, parameters=[REASON_PARAMETER, _IF_MATCH], responses=_CHANGE_RESPONSES
    )
    def partial_update(self, request: Request, id: str) -> Response:
        """Amend the fields that are given. A contact or position may be given in part."""
        return self._detail_response(
            owner.amend(
                id, request.data, by=self.user, reason=self.reason, version=self.expected_version
            )
        )

    @extend_schema(parameters=[REASON_PARAMETER, _IF_MATCH], responses=_CHANGE_RESPONSES)
    def destroy(self, request: Request, id: str) -> Response:
        """Withdraw the registration. Its record stays readable."""
        return self._detail_response(
            owner.withdraw(id, by=self.user, reason=self.reason, version=self.expected_version)
        )

    @extend_schema(request=None, parameters=[_IF_MATCH], responses=_CHANGE_RESPONSES)
    @action(detail=True, methods=["post"])
    def renew(self, request: Request, id: str) -> Response:
        """Renew for a year from now. Renewing a venue certifies it again and puts it on notice."""
        return self._detail_response(owner.renew(id, by=self.user, version=self.expected_version))

    @extend_schema(
        operation_id="registrations_renew_many",
        request=RenewalFields,
        responses={200: schemas.RENEWALS} | schemas.problems(400, 401),
    )
    @action(detail=False, methods=["post"], url_path="renew", url_name="renewals")
    def renew_many(self, request: Request) -> Response:
        """Renew several registrations. Each is renewed or refused independently."""
        ids = read_fields(RenewalFields, request.data, strict=True)["ids"]
        outcomes = owner.renew_all(ids, by=self.user)
        results = [self._describe_renewal(id, outcome) for id, outcome in outcomes.items()]
        return Response({"results": results})

    def _describe_renewal(self, id: str, outcome: Registration | RefusalError) -> Record:
        if isinstance(outcome, RefusalError):
            errors = [problem._asdict() for problem in outcome.problems]
            return {"id": id, "record": None, "errors": errors}
        return {"id": id, "record": self._describe_all([outcome])[0], "errors": []}

    @extend_schema(request=None, responses={201: schemas.ClaimSerializer} | CHANGE_PROBLEMS)
    @action(detail=True, methods=["post"])
    def dispute(self, request: Request, id: str) -> Response:
        """File a claim against another's use of a call sign that your organization has proved."""
        rate_limits.enforce(request, rate_limits.CLAIMS)
        return Response(claims.describe(call_sign_uses.dispute(id, by=self.user)), status=201)

    @extend_schema(responses={200: schemas.VERSIONS} | schemas.problems(404))
    @action(detail=True, pagination_class=OffsetPages, filter_backends=[])
    def history(self, request: Request, id: str) -> Response:
        """List every version of a registration, oldest first."""
        versions = visibility.history(Registration.get(id), request.user)
        rows: Any = [{"version": each.record["version"], **each._asdict()} for each in versions]
        return self.get_paginated_response(self.paginate_queryset(rows))

    @extend_schema(
        methods=["get"], responses={200: CommentFields(many=True)} | schemas.problems(404)
    )
    @extend_schema(
        methods=["post"],
        request=SentCommentFields,
        responses={201: CommentFields} | CHANGE_PROBLEMS,
    )
    @action(detail=True, methods=["get", "post"], pagination_class=OffsetPages, filter_backends=[])
    def comments(self, request: Request, id: str) -> Response:
        """List or add comments.

        The list covers all the registration's proceedings, oldest first. A new comment goes to
        the proceeding that is on notice.
        """
        if request.method == "POST":
            rate_limits.enforce(request, rate_limits.COMMENTS)
            proceeding = proceedings.require_pending_about(id)
            comment = file_comment(proceeding.id, request.data, by=self.user)
            return Response(comment.record, status=201)
        rows = proceedings.comments().filter(proceeding__registration_id=Registration.get(id).id)
        return self.get_paginated_response([c.record for c in self.paginate_queryset(rows) or []])

    @extend_schema(
        request=VerdictFields,
        responses=dict.fromkeys((200, 202), schemas.record()) | CHANGE_PROBLEMS,
    )
    @action(detail=True, methods=["post"])
    def decision(self, request: Request, id: str) -> Response:
        """Grant or deny the pending request, as the Commission.

        A peer's record gives 202, because that peer applies the decision later.
        """
        proceeding = decide_pending(id, request.data, by=self.user)
        return self._detail_response(
            Registration.get(id), status=202 if proceeding.is_copy else 200
        )
