"""The statuses of a registration, and every move between them."""

from enum import StrEnum

from django.db import models

from registrations.core.errors import OutOfTurnError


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
STANDING = (Status.ACTIVE, Status.HELD)
# Those in which it is still its owner's request.
WANTED = (*STANDING, Status.ON_NOTICE)
TRANSFERABLE = (*WANTED, Status.EXPIRED)


class Move(StrEnum):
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


MOVES: dict[tuple[str, Move], Status] = {
    (Status.ACTIVE, Move.AMEND): Status.ACTIVE,
    (Status.ACTIVE, Move.RENEW): Status.ACTIVE,
    (Status.ACTIVE, Move.WITHDRAW): Status.WITHDRAWN,
    (Status.ACTIVE, Move.LAPSE): Status.EXPIRED,
    (Status.ACTIVE, Move.PRUNE): Status.REMOVED,
    (Status.ACTIVE, Move.REVISE): Status.ACTIVE,
    (Status.ACTIVE, Move.APPROVE): Status.ACTIVE,
    (Status.ACTIVE, Move.CORRECT): Status.ACTIVE,
    (Status.ACTIVE, Move.GRANT): Status.ACTIVE,
    (Status.ACTIVE, Move.REMOVE): Status.REMOVED,
    (Status.HELD, Move.AMEND): Status.HELD,
    (Status.HELD, Move.REVISE): Status.HELD,
    (Status.HELD, Move.RELEASE): Status.ACTIVE,
    (Status.HELD, Move.APPROVE): Status.ACTIVE,
    (Status.HELD, Move.DENY): Status.DENIED,
    (Status.HELD, Move.WITHDRAW): Status.WITHDRAWN,
    (Status.HELD, Move.CORRECT): Status.HELD,
    (Status.HELD, Move.GRANT): Status.ACTIVE,
    (Status.HELD, Move.REMOVE): Status.REMOVED,
    (Status.ON_NOTICE, Move.AMEND): Status.ON_NOTICE,
    (Status.ON_NOTICE, Move.CORRECT): Status.ON_NOTICE,
    (Status.ON_NOTICE, Move.GRANT): Status.ACTIVE,
    (Status.ON_NOTICE, Move.DENY): Status.DENIED,
    (Status.ON_NOTICE, Move.WITHDRAW): Status.WITHDRAWN,
    (Status.ON_NOTICE, Move.REMOVE): Status.REMOVED,
    # Or whichever other status it was removed from.
    (Status.REMOVED, Move.RESTORE): Status.ACTIVE,
    (Status.EXPIRED, Move.RENEW): Status.ACTIVE,
    (Status.EXPIRED, Move.GRANT): Status.ACTIVE,
    (Status.EXPIRED, Move.WITHDRAW): Status.WITHDRAWN,
    (Status.EXPIRED, Move.REMOVE): Status.REMOVED,
    **{(status, Move.HAND_OVER): status for status in TRANSFERABLE},
}


def status_after(status: str, move: Move) -> Status:
    if (status, move) not in MOVES:
        way_on = "Renew it first." if (status, Move.RENEW) in MOVES else "Register it anew instead."
        has_way_on = move in (Move.AMEND, Move.RENEW) and status not in (*WANTED, Status.REMOVED)
        raise OutOfTurnError(
            f"This registration is {status.replace('_', ' ')}, so it cannot be {move}."
            + (f" {way_on}" if has_way_on else ""),
            code="wrong_status",
        )
    return MOVES[status, move]
