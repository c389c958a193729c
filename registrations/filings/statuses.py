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


class Move(StrEnum):
    AMEND = "amended"
    RENEW = "renewed"
    WITHDRAW = "withdrawn"
    LAPSE = "lapsed"


MOVES: dict[tuple[str, Move], Status] = {
    (Status.ACTIVE, Move.AMEND): Status.ACTIVE,
    (Status.ACTIVE, Move.RENEW): Status.ACTIVE,
    (Status.ACTIVE, Move.WITHDRAW): Status.WITHDRAWN,
    (Status.ACTIVE, Move.LAPSE): Status.EXPIRED,
    (Status.EXPIRED, Move.RENEW): Status.ACTIVE,
    (Status.EXPIRED, Move.WITHDRAW): Status.WITHDRAWN,
}


def status_after(status: str, move: Move) -> Status:
    if (status, move) not in MOVES:
        way_on = "Renew it first." if (status, Move.RENEW) in MOVES else "Register it anew instead."
        raise OutOfTurnError(
            f"This registration is {status}, so it cannot be {move}."
            + ("" if move is Move.WITHDRAW else f" {way_on}"),
            code="wrong_status",
        )
    return MOVES[status, move]
