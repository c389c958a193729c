"""The statuses of a registration, and the table of allowed transitions between them."""

from enum import StrEnum

from django.db import models

from registrations.core.errors import ConflictError


class Status(models.TextChoices):
    """A registration's status. Only an active registration protects."""

    ACTIVE = "active"
    # It waits for the administrator's review.
    HELD = "held"
    # It waits for the Commission's decision, and is open to public comment.
    ON_NOTICE = "on_notice", "On notice"
    DENIED = "denied"
    REMOVED = "removed"
    WITHDRAWN = "withdrawn"
    EXPIRED = "expired"


# In these statuses, the administrator reviews a registration and keeps it up to date.
ACTIVE_OR_HELD = (Status.ACTIVE, Status.HELD)
# In these statuses, a registration is in force or is waiting for a decision.
OPEN_STATUSES = (*ACTIVE_OR_HELD, Status.ON_NOTICE)
# In these statuses, a registration can be handed over to another organization.
TRANSFERABLE = (*OPEN_STATUSES, Status.EXPIRED)


class Matter(StrEnum):
    """A request that only the Commission can grant. It is on notice until it is decided."""

    VENUE = "venue"
    WAIVER = "waiver"


class Transition(StrEnum):
    """A change to a registration. Its value is stored in the journal as the entry's action."""

    # The owner makes these.
    AMEND = "amended"
    RENEW = "renewed"
    WITHDRAW = "withdrawn"
    HAND_OVER = "handed over"
    # The system makes these, as time passes and its data changes.
    LAPSE = "lapsed"
    PRUNE = "removed as silent"
    REVISE = "revised"
    RELEASE = "released"
    # These leave an active record as it is, while a change to it waits or stops waiting.
    HOLD_AMENDMENT = "amendment held"
    DROP_AMENDMENT = "amendment dropped"
    # The Commission makes this one.
    GRANT = "granted"
    # The administrator makes these, on review or on a claim. The Commission's orders can also
    # deny, remove and restore.
    CORRECT = "corrected"
    APPROVE = "approved"
    DENY = "denied"
    REMOVE = "removed"
    RESTORE = "restored"


# Maps a status and a transition to the next status. Any pair that is not here is refused.
# A registration that would become active is screened first, and may be held instead.
TRANSITIONS: dict[tuple[str, Transition], Status] = {
    (Status.ACTIVE, Transition.AMEND): Status.ACTIVE,
    (Status.ACTIVE, Transition.RENEW): Status.ACTIVE,
    (Status.ACTIVE, Transition.WITHDRAW): Status.WITHDRAWN,
    (Status.ACTIVE, Transition.LAPSE): Status.EXPIRED,
    (Status.ACTIVE, Transition.PRUNE): Status.REMOVED,
    (Status.ACTIVE, Transition.REVISE): Status.ACTIVE,
    (Status.ACTIVE, Transition.RELEASE): Status.ACTIVE,
    (Status.ACTIVE, Transition.HOLD_AMENDMENT): Status.ACTIVE,
    (Status.ACTIVE, Transition.DROP_AMENDMENT): Status.ACTIVE,
    (Status.ACTIVE, Transition.APPROVE): Status.ACTIVE,
    (Status.ACTIVE, Transition.CORRECT): Status.ACTIVE,
    (Status.ACTIVE, Transition.GRANT): Status.ACTIVE,
    (Status.ACTIVE, Transition.REMOVE): Status.REMOVED,
    (Status.HELD, Transition.AMEND): Status.HELD,
    (Status.HELD, Transition.REVISE): Status.HELD,
    (Status.HELD, Transition.RELEASE): Status.ACTIVE,
    (Status.HELD, Transition.APPROVE): Status.ACTIVE,
    (Status.HELD, Transition.DENY): Status.DENIED,
    (Status.HELD, Transition.WITHDRAW): Status.WITHDRAWN,
    (Status.HELD, Transition.CORRECT): Status.HELD,
    (Status.HELD, Transition.GRANT): Status.ACTIVE,
    (Status.HELD, Transition.REMOVE): Status.REMOVED,
    (Status.ON_NOTICE, Transition.AMEND): Status.ON_NOTICE,
    (Status.ON_NOTICE, Transition.CORRECT): Status.ON_NOTICE,
    (Status.ON_NOTICE, Transition.GRANT): Status.ACTIVE,
    (Status.ON_NOTICE, Transition.DENY): Status.DENIED,
    (Status.ON_NOTICE, Transition.WITHDRAW): Status.WITHDRAWN,
    (Status.ON_NOTICE, Transition.REMOVE): Status.REMOVED,
    # `removal.restore` replaces this result with the status that it had before its removal.
    (Status.REMOVED, Transition.RESTORE): Status.ACTIVE,
    (Status.EXPIRED, Transition.RENEW): Status.ACTIVE,
    (Status.EXPIRED, Transition.GRANT): Status.ACTIVE,
    (Status.EXPIRED, Transition.WITHDRAW): Status.WITHDRAWN,
    (Status.EXPIRED, Transition.REMOVE): Status.REMOVED,
    # Ending a registration just before its removal does not escape the removal.
    (Status.WITHDRAWN, Transition.REMOVE): Status.REMOVED,
    (Status.DENIED, Transition.REMOVE): Status.REMOVED,
    **{(status, Transition.HAND_OVER): status for status in TRANSFERABLE},
}


def status_after(status: str, transition: Transition) -> Status:
    """Return the status that the transition leads to, or raise `ConflictError` if it is refused."""
    if (status, transition) in TRANSITIONS:
        return TRANSITIONS[status, transition]
    message = f"This registration is {status.replace('_', ' ')}, so it cannot be {transition}."
    has_ended = status in (Status.DENIED, Status.WITHDRAWN, Status.EXPIRED)
    if has_ended and transition in (Transition.AMEND, Transition.RENEW):
        can_renew = (status, Transition.RENEW) in TRANSITIONS
        message += " Renew it first." if can_renew else " Register it anew instead."
    raise ConflictError(message, code="wrong_status")
