"""Carrying out orders, ours and our peers' alike. It all runs under the journal's lock."""

from collections.abc import Collection
from dataclasses import replace

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet

from registrations.core.errors import ConflictError, NotFoundError, RefusalError
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.operations import removal
from registrations.filings.selectors import owners_of
from registrations.filings.statuses import TRANSITIONS, Status, Transition
from registrations.journal.published import issuer_of
from registrations.journal.selectors import entries_about
from registrations.journal.services import Change, next_revision
from registrations.notices.alarms import clear_alarms, raise_alarm
from registrations.notices.mail import notify
from registrations.orders import selectors
from registrations.orders.models import DIRECTIVES, Order, OrderKind, Receipt, ReceiptOutcome
from registrations.organisations.models import Role
from registrations.proceedings.models import Proceeding, ProceedingStatus
from registrations.proceedings.operations.decisions import conclude


def enforce(change: Change, order: Order) -> None:
    """Raises a refusal if it cannot be done."""
    record = order.record
    ordered = replace(change, role=Role.COMMISSION.value)
    match order.kind:
        case OrderKind.DECIDE:
            decision = {name: record[name] for name in ("outcome", "reason")}
            decision |= {"at": record["issued"], "order": order.id}
            conclude(ordered.because(record["reason"]), Proceeding.get(order.subject), decision)
        case OrderKind.LIFT:
            _lift(ordered.because(f"Directive {order.subject} was lifted."), order)
        case OrderKind.REMOVE:
            _remove(ordered.because(f"Directive {order.id}: {record['reference']}"), order)
    acknowledge(change, order, ReceiptOutcome.APPLIED)


def enforce_or_refuse(change: Change, order: Order) -> None:
    """A peer's order that cannot be done is answered, and does not hold up the rest."""
    try:
        with transaction.atomic():
            enforce(change, order)
    except RefusalError as error:
        acknowledge(change, order, ReceiptOutcome.REFUSED, str(error))


def acknowledge(change: Change, order: Order, outcome: ReceiptOutcome, detail: str = "") -> None:
    receipt = Receipt.ours(order.id) or Receipt()
    receipt.set_record(
        {
            "id": f"{settings.TVWS_CODE}-{order.id}",
            "administrator": settings.TVWS_CODE,
            "order": order.id,
            "outcome": outcome.value,
            "detail": detail,
            "at": stamp(change.at),
        }
    )
    change.save(outcome.value, receipt)
    if outcome is not ReceiptOutcome.WAITING:
        clear_alarms(_alarm_key(order))


def process_peer_orders(change: Change, relaying: Collection[str]) -> None:
    """Acts on the peers' new orders. ``relaying`` are the peers whose orders need no approval."""
    new = Order.objects.exclude(receipts__administrator=settings.TVWS_CODE)
    waiting = selectors.awaiting_approval().filter(administrator__in=relaying)
    # Lifts last, since a directive and its lifting may come in one pull, stamped by two clocks.
    for order in sorted([*filter(is_for_us, new), *waiting], key=_turn):
        receipt = Receipt.ours(order.id)
        if receipt and receipt.outcome != ReceiptOutcome.WAITING:
            continue
        if order.administrator in relaying or _withdraws_its_own(order):
            enforce_or_refuse(change, order)
        else:
            acknowledge(change, order, ReceiptOutcome.WAITING)
            if order.kind == OrderKind.REMOVE:
                # It is already removed wherever that order is obeyed.
                notify(owners_of(order.subject), "removed_elsewhere", order=order)
            raise_alarm(
                _alarm_key(order),
                f"{order.administrator} has passed on an order in the Commission's name, "
                f"{order.id}: {order.title}. It was not added with --relays-orders, so the order "
                "does nothing here until you accept it.",
            )


def is_for_us(order: Order) -> bool:
    if order.kind == OrderKind.DECIDE:
        return issuer_of(order.subject) == settings.TVWS_CODE
    # A lifting that arrives before its directive waits for it.
    return order.kind != OrderKind.LIFT or Order.objects.filter(id=order.subject).exists()


def apply_overlays(change: Change, relaying: Collection[str], since_revision: int) -> None:
    """Copies that have just arrived, or changed, get what stands against them here."""
    removals = dict(selectors.in_force(OrderKind.REMOVE).reverse().values_list("subject", "id"))
    copies = Registration.objects.exclude(administrator=settings.TVWS_CODE)
    arrived = copies.filter(revision__gt=since_revision)
    granted = copies.filter(by_grant=True)
    for copy in (
        *arrived.filter(Q(id__in=removals) | Q(by_grant=True) | Q(lost_version__isnull=False)),
        # The order that vouches for one may come after it.
        *(each for each in granted.filter(unvouched=True) if each.revision <= since_revision),
    ):
        before = (copy.status, copy.flagged, copy.removed_by, copy.unvouched)
        copy.removed_by = copy.removed_by or removals.get(copy.id, "")
        in_force = copy.by_grant and copy.record["status"] == Status.ACTIVE
        copy.unvouched = in_force and not _is_vouched(copy, relaying)
        copy.set_record(copy.record)
        if (copy.status, copy.flagged, copy.removed_by, copy.unvouched) != before:
            save_overlay(change, copy)


def deactivate_orders(change: Change, orders: QuerySet[Order]) -> None:
    """Before copies of orders are discarded, since a directive could never be lifted after."""
    for order in selectors.with_outcome(orders, ReceiptOutcome.APPLIED, ReceiptOutcome.WAITING):
        if order.kind in DIRECTIVES:
            _end(change, order)
        clear_alarms(_alarm_key(order))


def _turn(order: Order) -> tuple[object, ...]:
    return order.kind == OrderKind.LIFT, order.issued, order.id


def _withdraws_its_own(order: Order) -> bool:
    """Taking back a directive that never acted here changes nothing, so needs no approval."""
    own = order.kind == OrderKind.LIFT and issuer_of(order.subject) == order.administrator
    receipt = Receipt.ours(order.subject) if own else None
    return receipt is not None and receipt.outcome != ReceiptOutcome.APPLIED


def _is_vouched(copy: Registration, relaying: Collection[str]) -> bool:
    """By the standing of its holder, or by a grant that we have from the Commission first-hand."""
    if copy.administrator in relaying:
        return True
    grant = copy.record.get("grant", {})
    orders = Order.objects.filter(
        id=grant.get("order", ""),
        kind=OrderKind.DECIDE,
        subject__in=Proceeding.objects.filter(registration_id=copy.id).values("id"),
        administrator__in=[*relaying, settings.TVWS_CODE],
    )
    return any(each.record["outcome"] == ProceedingStatus.GRANTED for each in orders)


def _remove(change: Change, order: Order) -> None:
    registration = Registration.objects.filter(id=order.subject).first()
    if registration is None and issuer_of(order.subject) == settings.TVWS_CODE:
        raise NotFoundError("There is no registration with this id.")
    if registration is None or registration.removed_by:
        return
    removable = (registration.status, Transition.REMOVE) in TRANSITIONS
    registration.removed_by = order.id
    if removable and not registration.is_copy:
        removal.remove(change, registration)
    else:
        save_overlay(change, registration)


def _lift(change: Change, order: Order) -> None:
    directive = selectors.get_directive(order.subject)
    receipt = Receipt.ours(directive.id)
    if receipt and receipt.outcome == ReceiptOutcome.LIFTED:
        raise ConflictError("This directive has already been lifted.", code="already_lifted")
    _end(change, directive)


def _end(change: Change, directive: Order) -> None:
    acknowledge(change, directive, ReceiptOutcome.LIFTED)
    for registration in Registration.objects.filter(id=directive.subject, removed_by=directive.id):
        other = selectors.in_force(OrderKind.REMOVE).filter(subject=registration.id).first()
        registration.removed_by = other.id if other else ""
        save_overlay(change, registration)
        if (
            not other
            and _removed_by_order(registration)
            and not removal.replacement_of(registration)
        ):
            removal.restore(change, registration)


def _removed_by_order(registration: Registration) -> bool:
    """Lifting a directive does not undo a removal that the administrator had made before it."""
    if registration.is_copy or registration.status != Status.REMOVED:
        return False
    entries = entries_about(registration.administrator, registration.record_type, registration.id)
    return entries.latest("serial").role == Role.COMMISSION


def save_overlay(change: Change, registration: Registration) -> None:
    """Not a new version of the record. The new revision brings every process's index up to date."""
    registration.set_record(registration.record)
    registration.revision = next_revision(change.state)
    registration.save()


def _alarm_key(order: Order) -> str:
    return f"order.{order.id}.waiting"
