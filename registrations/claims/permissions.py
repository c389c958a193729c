"""Decide who may take which step on a claim. The services enforce this, and the pages show it."""

from enum import StrEnum

from registrations.claims.models import Claim, ClaimStatus
from registrations.claims.selectors import registration_of
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator


class ClaimStep(StrEnum):
    """An action on a filed claim. The values appear in the pages' URLs."""

    ANSWER = "answer"
    RESOLVE = "resolve"
    REVERSE = "reverse"
    REFER = "refer"


def require_role_for(step: ClaimStep, user: User) -> None:
    """Raise `ForbiddenError` unless the user's role allows the step.

    An answer needs no role, only ownership of the record. The other steps are the administrator's.
    """
    if step != ClaimStep.ANSWER:
        require_administrator(user)


def available_steps(claim: Claim, user: object) -> list[ClaimStep]:
    """Return the steps that the user, who may be anonymous, can take on the claim at present."""
    steps = []
    if claim.is_open and owns_subject(user, claim):
        steps.append(ClaimStep.ANSWER)
    if claim.is_handled_here and isinstance(user, User) and user.is_administrator:
        if claim.is_open:
            steps.append(ClaimStep.RESOLVE)
        if is_reversible(claim):
            steps.append(ClaimStep.REVERSE)
        if not is_referred(claim):
            steps.append(ClaimStep.REFER)
    return steps


def owns_subject(user: object, claim: Claim) -> bool:
    """Return whether the claim is about a registration of the user's organisation."""
    registration = registration_of(claim)
    return registration is not None and registration.belongs_to(user)


def is_reversible(claim: Claim) -> bool:
    """Return whether the claim led to a removal, or a corrected import, that is not yet undone."""
    removed = claim.status == ClaimStatus.REMOVED
    corrected_import = claim.status == ClaimStatus.CORRECTED and not claim.is_about_registration
    return (removed or corrected_import) and not claim.case_record["reversal"]


def is_referred(claim: Claim) -> bool:
    return claim.case is not None and claim.case.referred
