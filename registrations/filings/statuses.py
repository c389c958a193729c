"""The statuses of a registration, and every move between them."""

from enum import StrEnum

from django.db import models

from registrations.core.errors import ConflictError


class Status(models.TextChoices):
    """Only an active registration protects."""

    ACTIVE = "active"
    HELD = "held"
    ON_NOTICE = "on_notice", "On notice"
    DENIED = "denied"
    REMOVED = "removed"
    WITHDRAWN = "withdrawn"
    EXPIRED = "expired"


# Those in which a registration is the administrator's to look after.
ACTIVE_OR_HELD = (Status.ACTIVE, Status.HELD)
# Those in which it is still its owner's request.
OPEN_STATUSES = (*ACTIVE_OR_HELD, Status.ON_NOTICE)
TRANSFERABLE = (*OPEN_STATUSES, Status.EXPIRED)


class Matter(StrEnum):
    """What only the Commission can grant."""

    VENUE = "venue"
    WAIVER = "waiver"


class Transition(StrEnum):
    AMEND = "amended"
    RENEW = "renewed"
    WITHDRAW = "withdrawn"
    LAPSE = "lapsed"
    PRUNE = "removed as silent"
    HAND_OVER = "handed over"
    # By the database, as its data changes.
    REVISE = "revised"
    RELEASE = "released"
    # By the Commission.
    GRANT = "granted"
    # By the administrator, on review or on a claim. The Commission also denies and removes.
    CORRECT = "corrected"
    APPROVE = "approved"
    DENY = "denied"
    REMOVE = "removed"
    RESTORE = "restored"


TRANSITIONS: dict[tuple[str, Transition], Status] = {
    (Status.ACTIVE, Transition.AMEND): Status.ACTIVE,
    (Status.ACTIVE, Transition.RENEW): Status.ACTIVE,
    (Status.ACTIVE, Transition.WITHDRAW): Status.WITHDRAWN,
    (Status.ACTIVE, Transition.LAPSE): Status.EXPIRED,
    (Status.ACTIVE, Transition.PRUNE): Status.REMOVED,
    (Status.ACTIVE, Transition.REVISE): Status.ACTIVE,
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
    # Or whichever other status it was removed from.
    (Status.REMOVED, Transition.RESTORE): Status.ACTIVE,
    (Status.EXPIRED, Transition.RENEW): Status.ACTIVE,
    (Status.EXPIRED, Transition.GRANT): Status.ACTIVE,
    (Status.EXPIRED, Transition.WITHDRAW): Status.WITHDRAWN,
    (Status.EXPIRED, Transition.REMOVE): Status.REMOVED,
    **{(status, Transition.HAND_OVER): status for status in TRANSFERABLE},
}


def status_after(status: str, move: Transition) -> Status:
    if (status, move) not in TRANSITIONS:
        way_on = (
            "Renew it first."
            if (status, Transition.RENEW) in TRANSITIONS
            else "Register it anew instead."
        )
        has_way_on = move in (Transition.AMEND, Transition.RENEW) and status not in (
            *OPEN_STATUSES,
            Status.REMOVED,
        )
        raise ConflictError(
            f"This registration is {status.replace('_', ' ')}, so it cannot be {move}."
            + (f" {way_on}" if has_way_on else ""),
            code="wrong_status",
        )
    return TRANSITIONS[status, move]
