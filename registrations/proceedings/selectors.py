"""Read proceedings and their comments."""

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from protection.engine import Engine
from registrations.core.errors import ConflictError
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.proceedings.models import Comment, Proceeding, ProceedingStatus, Purpose


def newest_first() -> QuerySet[Proceeding]:
    is_hidden = Exists(Registration.hidden().filter(id=OuterRef("registration_id")))
    # The annotation fills the cached property of the same name.
    proceedings = Proceeding.objects.annotate(is_hidden=is_hidden)  # type: ignore[no-redef]
    return proceedings.order_by("-opened", "-id")


def with_counts(proceedings: QuerySet[Proceeding]) -> QuerySet[Proceeding]:
    """Annotate proceedings with their numbers of timely comments and objections.

    The filer's replies are not counted.
    """
    timely = Q(comments__filed__lt=F("closes"), comments__reply=False)
    return proceedings.annotate(
        comment_count=Count("comments", filter=timely),
        objection_count=Count("comments", filter=timely & Q(comments__objection=True)),
    )


def pending() -> QuerySet[Proceeding]:
    return newest_first().filter(status=ProceedingStatus.ON_NOTICE)


def pending_ids(registration_ids: list[str]) -> dict[str, str]:
    """Return the id of the pending proceeding of each of these registrations that has one."""
    found = Proceeding.objects.filter(
        status=ProceedingStatus.ON_NOTICE, registration_id__in=registration_ids
    )
    return dict(found.values_list("registration_id", "id"))


def awaiting_decision() -> QuerySet[Proceeding]:
    """Return the pending proceedings whose comment period has closed."""
    return pending().filter(closes__lte=timezone.now())


def about(registration_id: str) -> QuerySet[Proceeding]:
    return newest_first().filter(registration_id=registration_id)


def pending_about(registration_id: str) -> Proceeding | None:
    return pending().filter(registration_id=registration_id).first()


def require_pending_about(registration_id: str) -> Proceeding:
    """Return the registration's pending proceeding, or raise `ConflictError` if it has none."""
    registration = Registration.get(registration_id)
    if proceeding := pending_about(registration.id):
        return proceeding
    raise ConflictError(
        f"This registration is {registration.status}, and has no request before the Commission.",
        code="not_on_notice",
    )


def comments() -> QuerySet[Comment]:
    """Return the comments and replies that count, oldest first.

    A comment that a peer accepted after the comment period closed is left out.
    """
    timely = Comment.objects.filter(Q(reply=True) | Q(filed__lt=F("proceeding__closes")))
    return timely.order_by("filed", "revision", "id")


def describe(proceeding: Proceeding, engine: Engine) -> Record:
    """Return the public view of a proceeding, with figures derived from our own station data."""
    proposal = proceeding.record["proposal"]
    public = proceeding.public_proposal
    derived = KINDS[proposal["kind"]].derived_fields(proposal, engine)
    return dict(proceeding.record, matter=proceeding.matter, proposal=public | derived)


def is_filer(user: object, proceeding: Proceeding) -> bool:
    """Return whether the user belongs to the organisation that filed the request."""
    return not proceeding.is_copy and Registration.get(proceeding.registration_id).belongs_to(user)


def may_reply(proceeding: Proceeding) -> bool:
    """Return whether the filer may reply at present.

    After comments close and until the decision, the filer may reply only if someone else wrote the
    last comment. This lets the filer answer a last-minute objection.
    """
    if not proceeding.awaits_decision:
        return proceeding.takes_comments
    last = comments().filter(proceeding=proceeding).order_by("revision", "id").last()
    return last is not None and not last.reply


def may_comment(user: object, proceeding: Proceeding) -> bool:
    """Return whether the user may comment now or, if the user is the filer, reply."""
    if is_filer(user, proceeding):
        return may_reply(proceeding)
    return proceeding.takes_comments


def registration_being_amended(proceeding: Proceeding) -> Registration | None:
    """Return the registration that a pending amendment would change, or None for any other."""
    if not proceeding.is_pending or proceeding.purpose != Purpose.AMENDMENT:
        return None
    return Registration.objects.filter(id=proceeding.registration_id).first()
