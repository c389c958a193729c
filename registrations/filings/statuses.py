"""The statuses of a registration, and every move between them."""

from enum import StrEnum

from django.db import models

from registrations.errors import OutOfTurnError


class Status(models.TextChoices):
    """Only an active registration protects. A peer's may be in a status that `MOVES` lacks."""

    ACTIVE = "active"
    HELD = "held"
    ON_NOTICE = "on_notice", "On notice"
    DENIED = "denied"
    REMOVED = "removed"
    WITHDRAWN = "withdrawn"
    EXPIRED = "expired"


# Those in which a registration is still its owner's standing request.
STANDING = (Status.ACTIVE, Status.HELD)


class Move(StrEnum):
    AMEND = "amended"
    RENEW = "renewed"
    WITHDRAW = "withdrawn"
    LAPSE = "lapsed"
    # By the database, as its data changes.
    REVISE = "revised"
    RELEASE = "released"
    # By the administrator, on review.
    APPROVE = "approved"
    DENY = "denied"
    REMOVE = "removed"
    RESTORE = "restored"


MOVES: dict[tuple[str, Move], Status] = {
    (Status.ACTIVE, Move.AMEND): Status.ACTIVE,
    (Status.ACTIVE, Move.RENEW): Status.ACTIVE,
    (Status.ACTIVE, Move.WITHDRAW): Status.WITHDRAWN,
    (Status.ACTIVE, Move.LAPSE): Status.EXPIRED,
    (Status.ACTIVE, Move.REVISE): Status.ACTIVE,
    (Status.ACTIVE, Move.APPROVE): Status.ACTIVE,
    (Status.ACTIVE, Move.REMOVE): Status.REMOVED,
    (Status.HELD, Move.AMEND): Status.HELD,
    (Status.HELD, Move.REVISE): Status.HELD,
    (Status.HELD, Move.RELEASE): Status.ACTIVE,
    (Status.HELD, Move.APPROVE): Status.ACTIVE,
    (Status.HELD, Move.DENY): Status.DENIED,
    (Status.HELD, Move.WITHDRAW): Status.WITHDRAWN,
    (Status.REMOVED, Move.RESTORE): Status.ACTIVE,
    (Status.EXPIRED, Move.RENEW): Status.ACTIVE,
    (Status.EXPIRED, Move.WITHDRAW): Status.WITHDRAWN,
}


def status_after(status: str, move: Move) -> Status:
    if (status, move) not in MOVES:
        way_on = "Renew it first." if (status, Move.RENEW) in MOVES else "Register it anew instead."
        raise OutOfTurnError(
            f"This registration is {status}, so it cannot be {move}."
            + (f" {way_on}" if move in (Move.AMEND, Move.RENEW) and status != Status.HELD else ""),
            code="wrong_status",
        )
    return MOVES[status, move]
