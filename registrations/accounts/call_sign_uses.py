"""Tell the proved holder of a call sign when someone else uses it, and let it dispute that."""

from collections import defaultdict

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet, Value
from django.db.models.functions import Concat

from registrations.claims.models import Claim, ClaimKind
from registrations.claims.services.filing import file_claim
from registrations.core.errors import ForbiddenError
from registrations.filings.models import Registration
from registrations.filings.selectors import newest_first
from registrations.filings.statuses import OPEN_STATUSES
from registrations.notices.mail import notify
from registrations.notices.models import Told
from registrations.organisations.models import CallSignProof, ProofStatus, User

_OCCASION_PREFIX = "under."
_LISTED_IN_MAIL = 20


def uses_by_others(user: User) -> QuerySet[Registration]:
    """Return the open registrations of others under the call signs that the user's team proved."""
    proofs = _proofs().filter(organisation=user.organisation_id)
    return _open_under(proofs).exclude(organisation=user.organisation_id)


def may_dispute(viewer: object, registration: Registration) -> bool:
    if not (isinstance(viewer, User) and registration.call_sign):
        return False
    return uses_by_others(viewer).filter(id=registration.id).exists()


def dispute(registration_id: str, *, by: User) -> Claim:
    """File the claim that a registration uses `by`'s call sign without its consent."""
    registration = Registration.get(registration_id)
    if not may_dispute(by, registration):
        raise ForbiddenError(
            "Only an organization that has proved a call sign can dispute another's open "
            "registration under it. Anyone can report a problem with a registration.",
            code="not_holder",
        )
    call_sign = registration.definition.own_call_sign(registration.record)
    reason = (
        f"{by.organisation} has proved that it holds {call_sign}, and has not authorized this "
        "registration under that call sign."
    )
    claim = {"registration": registration.id, "kind": ClaimKind.TAKEDOWN, "reason": reason}
    return file_claim(claim, by=by)


def tell_holders() -> None:
    """Mail each holder about the uses of its call sign, here or at a peer, that are news to it."""
    occasion = Concat(Value(_OCCASION_PREFIX), OuterRef("call_sign"))
    already_told = Told.objects.filter(about=OuterRef("id"), occasion=occasion)
    same_family = _proofs().filter(family=OuterRef("call_sign"))
    is_its_own = same_family.filter(organisation=OuterRef("organisation"))
    untold = _open_under(_proofs()).filter(~Exists(already_told), ~Exists(is_its_own))
    by_family = defaultdict(list)
    for registration in untold:
        by_family[registration.call_sign].append(registration)
    for family, registrations in by_family.items():
        _tell_holders_of(family, registrations)


@transaction.atomic
def _tell_holders_of(family: str, registrations: list[Registration]) -> None:
    occasion = _OCCASION_PREFIX + family
    new = [
        each
        for each in registrations
        if Told.objects.get_or_create(occasion=occasion, about=each.id)[1]
    ]
    for proof in _proofs().filter(family=family) if new else ():
        listed = new[:_LISTED_IN_MAIL]
        members = proof.organisation.members.all()
        notify(members, "call_sign_used", proof=proof, listed=listed, count=len(new))


def _proofs() -> QuerySet[CallSignProof]:
    return CallSignProof.objects.filter(status=ProofStatus.PROVED)


def _open_under(proofs: QuerySet[CallSignProof]) -> QuerySet[Registration]:
    # "Greater than empty" is the condition of the partial index on this column.
    under = newest_first().filter(call_sign__gt="", call_sign__in=proofs.values("family"))
    return under.filter(status__in=OPEN_STATUSES)
