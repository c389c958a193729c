"""Reading orders, as they stand at this administrator."""

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from registrations.core.errors import NotFoundError
from registrations.core.fields import Record
from registrations.core.timestamps import stamp
from registrations.orders.models import DIRECTIVES, Order, OrderKind, ReceiptOutcome
from registrations.proceedings.models import Proceeding


def newest_first() -> QuerySet[Order]:
    return Order.objects.order_by("-issued", "-id").prefetch_related("receipts")


def directives() -> QuerySet[Order]:
    return newest_first().filter(kind__in=list(DIRECTIVES))


def get_directive(directive_id: str) -> Order:
    if (order := Order.get(directive_id)).kind not in DIRECTIVES:
        raise NotFoundError("There is no directive with this id.", code="not_found")
    return order


def with_outcome(orders: QuerySet[Order], *outcomes: str) -> QuerySet[Order]:
    return orders.filter(receipts__administrator=settings.TVWS_CODE, receipts__outcome__in=outcomes)


def in_force(kind: OrderKind) -> QuerySet[Order]:
    return with_outcome(Order.objects.filter(kind=kind), ReceiptOutcome.APPLIED).order_by("id")


def awaiting_approval() -> QuerySet[Order]:
    return with_outcome(newest_first(), ReceiptOutcome.WAITING)


def decisions_on(proceeding_id: str) -> QuerySet[Order]:
    return newest_first().filter(kind=OrderKind.DECIDE, subject=proceeding_id)


def status_of(order: Order) -> str:
    """Here. A directive that is applied is “active”, until a closure's end has passed."""
    ours = (each.outcome for each in order.receipts.all() if not each.is_copy)
    outcome = next(ours, ReceiptOutcome.WAITING.value)
    if outcome != ReceiptOutcome.APPLIED or order.kind not in DIRECTIVES:
        return outcome
    return "ended" if order.record.get("end", "9") <= stamp(timezone.now()) else "active"


def describe(order: Order) -> Record:
    receipts = sorted(order.receipts.all(), key=lambda each: each.administrator)
    return dict(
        order.record,
        status=status_of(order),
        applied_by=[
            each.administrator for each in receipts if each.outcome == ReceiptOutcome.APPLIED
        ],
        receipts=[
            {name: each.record[name] for name in ("administrator", "outcome", "detail", "at")}
            for each in receipts
        ],
    )


def unapplied_decision(proceeding: Proceeding) -> Order | None:
    """One of ours: a peer's word alone must not keep the Commission from deciding."""
    for order in decisions_on(proceeding.id):
        answers = (
            r.outcome for r in order.receipts.all() if r.administrator == proceeding.administrator
        )
        if not order.is_copy and next(answers, None) not in (
            ReceiptOutcome.DECLINED,
            ReceiptOutcome.REFUSED,
        ):
            return order
    return None
