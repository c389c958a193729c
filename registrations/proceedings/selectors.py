"""Reading the docket."""

from django.db.models import Count, F, Q, QuerySet
from django.utils import timezone

from protection.engine import Engine
from registrations.core.errors import ConflictError
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.selectors import visible_record
from registrations.proceedings.models import Comment, Proceeding, ProceedingStatus


def newest_first() -> QuerySet[Proceeding]:
    return Proceeding.objects.order_by("-opened", "-id")


def with_counts(proceedings: QuerySet[Proceeding]) -> QuerySet[Proceeding]:
    timely = Q(comments__filed__lt=F("closes"), comments__reply=False)
    return proceedings.annotate(
        comment_count=Count("comments", filter=timely),
        objection_count=Count("comments", filter=timely & Q(comments__objection=True)),
    )


def pending() -> QuerySet[Proceeding]:
    return newest_first().filter(status=ProceedingStatus.ON_NOTICE)


def awaiting_decision() -> QuerySet[Proceeding]:
    return pending().filter(closes__lte=timezone.now())


def about(registration_id: str) -> QuerySet[Proceeding]:
    return newest_first().filter(registration_id=registration_id)


def pending_about(registration_id: str) -> Proceeding | None:
    return pending().filter(registration_id=registration_id).first()


def require_pending_about(registration_id: str) -> Proceeding:
    registration = Registration.get(registration_id)
    if proceeding := pending_about(registration.id):
        return proceeding
    raise ConflictError(
        f"This registration is {registration.status}, and has no request before the Commission.",
        code="not_on_notice",
    )


def comments() -> QuerySet[Comment]:
    """Oldest first. One that a peer took after the close does not count."""
    timely = Comment.objects.filter(Q(reply=True) | Q(filed__lt=F("proceeding__closes")))
    return timely.order_by("filed", "revision", "id")


def describe(proceeding: Proceeding, engine: Engine) -> Record:
    """All that is public, with what is worked out from our own stations."""
    proposal = proceeding.record["proposal"]
    shown = visible_record(proposal, private=False)
    worked_out = KINDS[proposal["kind"]].derived_fields(proposal, engine)
    return dict(proceeding.record, matter=proceeding.matter, proposal=shown | worked_out)


def is_filer(user: object, proceeding: Proceeding) -> bool:
    return not proceeding.is_copy and Registration.get(proceeding.registration_id).belongs_to(user)


def may_reply(proceeding: Proceeding) -> bool:
    """An objection at the last minute can be answered after the close, until the decision."""
    if not proceeding.awaits_decision:
        return proceeding.takes_comments
    last = comments().filter(proceeding=proceeding).order_by("revision", "id").last()
    return last is not None and not last.reply
