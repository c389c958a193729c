"""Read orders, and their status at this administrator."""

from typing import NamedTuple

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from registrations.core.errors import NotFoundError
from registrations.core.fields import Record
from registrations.orders.models import (
    DIRECTIVES,
    Order,
    OrderKind,
    Receipt,
    ReceiptOutcome,
    has_ended,
)
from registrations.proceedings.models import Proceeding


class BarredParty(NamedTuple):
    directive: str
    # This is None if the party filed with a peer, because accounts do not replicate.
    organisation_id: int | None
    # The `contact_keys` of the registration that the directive names.
    contacts: list[str]


def newest_first() -> QuerySet[Order]:
    return Order.objects.order_by("-issued", "-id").prefetch_related("receipts")


def directives() -> QuerySet[Order]:
    return newest_first().filter(kind__in=list(DIRECTIVES))


def get_directive(directive_id: str) -> Order:
    order = Order.get(directive_id)
    if not order.is_directive:
        raise NotFoundError("There is no directive with this id.", code="not_found")
    return order


def with_outcome(orders: QuerySet[Order], *outcomes: str) -> QuerySet[Order]:
    """Filter orders by the outcome in this administrator's receipt."""
    return orders.filter(receipts__administrator=settings.TVWS_CODE, receipts__outcome__in=outcomes)


def in_force(kind: OrderKind) -> QuerySet[Order]:
    """Return the orders of one kind that are applied here, including closures past their end."""
    return with_outcome(Order.objects.filter(kind=kind), ReceiptOutcome.APPLIED).order_by("id")


def barred_parties() -> list[BarredParty]:
    """Return the parties that a directive bars at present."""
    receipts = Receipt.objects.filter(party__isnull=False, outcome=ReceiptOutcome.APPLIED)
    return [
        BarredParty(directive, party["organisation"], party["contacts"])
        for directive, party in sorted(receipts.values_list("order", "party"))
        if party
    ]


def awaiting_approval() -> QuerySet[Order]:
    """Return the peers' orders that this administrator has yet to accept or decline."""
    return with_outcome(newest_first(), ReceiptOutcome.WAITING)


def decisions_on(proceeding_id: str) -> QuerySet[Order]:
    return newest_first().filter(kind=OrderKind.DECIDE, subject=proceeding_id)


def is_ready_to_decide(proceeding: Proceeding) -> bool:
    """Return whether comments have closed and no decision made here is waiting to be applied."""
    return proceeding.awaits_decision and not unapplied_decision(proceeding)


def unapplied_decision(proceeding: Proceeding) -> Order | None:
    """Return a decision issued here that the pending proceeding's origin has yet to apply.

    A decision that the origin declined or refused does not count. Nor does one that was issued at
    a peer, because a peer's word alone must not keep the Commission from deciding.
    """
    for order in decisions_on(proceeding.id):
        if not order.is_copy and not is_rejected_by(proceeding.administrator, order):
            return order
    return None


def is_rejected_by(administrator: str, order: Order) -> bool:
    """Return whether an administrator has declined the order, or was unable to apply it."""
    return _outcome_at(administrator, order) in (ReceiptOutcome.DECLINED, ReceiptOutcome.REFUSED)


def status_of(order: Order) -> str:
    """Return the order's status at this administrator.

    This is the outcome in our receipt, except that an applied directive is "active", or "ended"
    once its end time has passed.
    """
    outcome = _outcome_at(settings.TVWS_CODE, order)
    if outcome != ReceiptOutcome.APPLIED or not order.is_directive:
        return outcome
    return "ended" if has_ended(order.record, timezone.now()) else "active"


def describe(order: Order) -> Record:
    """Return the order's record, with its status here and every administrator's receipt."""
    receipts = sorted(order.receipts.all(), key=lambda receipt: receipt.administrator)
    applied = [receipt for receipt in receipts if receipt.outcome == ReceiptOutcome.APPLIED]
    return dict(
        order.record,
        status=status_of(order),
        applied_by=[receipt.administrator for receipt in applied],
        receipts=[_describe_receipt(receipt) for receipt in receipts],
    )


def _describe_receipt(receipt: Receipt) -> Record:
    return {name: receipt.record[name] for name in ("administrator", "outcome", "detail", "at")}


def _outcome_at(administrator: str, order: Order) -> str:
    """Return the outcome in an administrator's receipt, or "waiting" if it has written none."""
    for receipt in order.receipts.all():
        if receipt.administrator == administrator:
            return receipt.outcome
    return ReceiptOutcome.WAITING.value
