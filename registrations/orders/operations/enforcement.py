"""Apply the Commission's orders, whether they were issued here or at a peer.

The caller holds the journal's lock. Two terms recur:

- `relaying` holds the codes of the peers that were added with `--relays-orders`. Their orders are
  applied without approval, and their grants are trusted.
- An overlay is a local column that overrides a registration's record, such as `removed_by`. Only
  a record's origin may write the record, so this is how an order takes effect on a copy.
"""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet

from registrations.core.errors import ConflictError, NotFoundError, RefusalError
from registrations.core.timestamps import stamp
from registrations.filings.fields import contact_keys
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
from registrations.orders.models import Order, OrderKind, Receipt, ReceiptOutcome
from registrations.organisations.models import Role
from registrations.proceedings.models import Proceeding, ProceedingStatus
from registrations.proceedings.operations.decisions import apply_decision


def enforce(change: Change, order: Order) -> None:
    """Apply an order and write our receipt, or raise a `RefusalError` if it cannot be applied.

    A closure or a bar on a device needs only the receipt, from which each process's engine learns
    that the directive is in force.
    """
    record = order.record
    # The journal attributes an order's effects to the Commission, whoever caused it to be applied.
    as_commission = replace(change, role=Role.COMMISSION.value)
    match order.kind:
        case OrderKind.DECIDE:
            decision = {name: record[name] for name in ("outcome", "reason")}
            decision |= {"at": record["issued"], "order": order.id}
            apply_decision(
                as_commission.because(record["reason"]), Proceeding.get(order.subject), decision
            )
        case OrderKind.LIFT:
            _lift(as_commission.because(f"Directive {order.subject} was lifted."), order)
        case OrderKind.REMOVE:
            _remove(as_commission.because(f"Directive {order.id}: {record['reference']}"), order)
        case OrderKind.HIDE_DETAILS:
            _hide_details(change, order.subject, order.id)
    receipt = save_receipt(change, order, ReceiptOutcome.APPLIED)
    if order.kind == OrderKind.BAR_PARTY:
        _bar_party(receipt, order)


def enforce_or_refuse(change: Change, order: Order) -> None:
    """Apply a peer's order, or write a receipt that says why it cannot be applied.

    The refusal is not raised, so that one bad order does not block the rest of a pull.
    """
    try:
        with transaction.atomic():
            enforce(change, order)
    except RefusalError as error:
        save_receipt(change, order, ReceiptOutcome.REFUSED, str(error))


def save_receipt(
    change: Change, order: Order, outcome: ReceiptOutcome, detail: str = ""
) -> Receipt:
    """Create or update this administrator's receipt for the order."""
    receipt = Receipt.issued_here_for(order.id) or Receipt()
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
    return receipt


def process_peer_orders(change: Change, relaying: Collection[str]) -> None:
    """Apply each new order from a peer, or leave it for the administrator to approve."""
    without_receipt = Order.objects.exclude(receipts__administrator=settings.TVWS_CODE)
    new = [order for order in without_receipt if applies_here(order)]
    # An order may have been waiting since before its peer was trusted to relay orders.
    newly_trusted = selectors.awaiting_approval().filter(administrator__in=relaying)
    for order in sorted([*new, *newly_trusted], key=_processing_order):
        receipt = Receipt.issued_here_for(order.id)
        if receipt and receipt.outcome != ReceiptOutcome.WAITING:
            continue
        if order.administrator in relaying or _lifts_own_unapplied_directive(order):
            enforce_or_refuse(change, order)
        else:
            _ask_for_approval(change, order)


def applies_here(order: Order) -> bool:
    """Return whether this administrator should act on the order at present."""
    if order.kind == OrderKind.DECIDE:
        return issuer_of(order.subject) == settings.TVWS_CODE
    if order.kind == OrderKind.LIFT:
        # A lifting order that arrives before its directive is left until the directive arrives.
        return Order.objects.filter(id=order.subject).exists()
    return True


def apply_overlays(change: Change, relaying: Collection[str], since_revision: int) -> None:
    """Update the overlays of the copies that have arrived or changed after `since_revision`."""
    removals = selectors.in_force(OrderKind.REMOVE)
    # The list is reversed so that, of several directives about one record, the first is used.
    removing_directive = dict(removals.reverse().values_list("subject", "id"))
    hiding_directive = dict(selectors.in_force(OrderKind.HIDE_DETAILS).values_list("subject", "id"))
    copies = Registration.objects.exclude(administrator=settings.TVWS_CODE)
    arrived = copies.filter(revision__gt=since_revision).filter(
        Q(id__in=[*removing_directive, *hiding_directive])
        | Q(by_grant=True)
        | Q(lost_version__isnull=False)
    )
    # The order that vouches for a grant may arrive later than the registration.
    unvouched = copies.filter(by_grant=True, unvouched=True)
    unvouched_before = [copy for copy in unvouched if copy.revision <= since_revision]
    for copy in [*arrived, *unvouched_before]:
        before = _overlay_state(copy)
        copy.removed_by = copy.removed_by or removing_directive.get(copy.id, "")
        copy.hidden_by = hiding_directive.get(copy.id, "")
        relies_on_grant = copy.by_grant and copy.record["status"] == Status.ACTIVE
        copy.unvouched = relies_on_grant and not _is_vouched(copy, relaying)
        copy.set_record(copy.record)
        if _overlay_state(copy) != before:
            save_overlay(change, copy)


def deactivate_orders(change: Change, orders: QuerySet[Order]) -> None:
    """End the directives among a peer's orders, and clear the orders' alarms.

    Call this before the orders are discarded, because a directive cannot be lifted once it is gone.
    """
    for order in selectors.with_outcome(orders, ReceiptOutcome.APPLIED, ReceiptOutcome.WAITING):
        if order.is_directive:
            _end_directive(change, order)
        clear_alarms(_alarm_key(order))


def _processing_order(order: Order) -> tuple[bool, datetime, str]:
    """Return a sort key that puts orders in the order of issue, but lifting orders last.

    A directive and its lifting may arrive in one pull, with times from two different clocks.
    """
    return order.kind == OrderKind.LIFT, order.issued, order.id


def _lifts_own_unapplied_directive(order: Order) -> bool:
    """Return whether the order lifts a directive of the same peer that is not applied here.

    Such an order changes no protection, so it needs no approval.
    """
    if order.kind != OrderKind.LIFT or issuer_of(order.subject) != order.administrator:
        return False
    receipt = Receipt.issued_here_for(order.subject)
    return receipt is not None and receipt.outcome != ReceiptOutcome.APPLIED


def _ask_for_approval(change: Change, order: Order) -> None:
    """Mark a peer's order as waiting, and raise an alarm for the administrator's staff."""
    save_receipt(change, order, ReceiptOutcome.WAITING)
    if order.kind == OrderKind.REMOVE:
        # The registration has already lost its protection wherever the order is applied.
        notify(owners_of(order.subject), "removed_elsewhere", order=order)
    raise_alarm(
        _alarm_key(order),
        f"{order.administrator} has passed on an order in the Commission's name, "
        f"{order.id}: {order.title}. That peer was not added with --relays-orders, so the order "
        "does nothing here until you accept it.",
    )


def _overlay_state(copy: Registration) -> tuple[object, ...]:
    return (
        copy.status,
        copy.flagged,
        copy.removed_by,
        copy.hidden_by,
        copy.unvouched,
        copy.search_text,
    )


def _is_vouched(copy: Registration, relaying: Collection[str]) -> bool:
    """Return whether we can trust that the Commission granted a peer's registration.

    We can if its origin is a relaying peer, or if the granting order was issued here or at a
    relaying peer.
    """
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
    """Remove the registration if it is ours and removable, or else only set its overlay."""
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


def _bar_party(receipt: Receipt, order: Order) -> None:
    if registration := Registration.objects.filter(id=order.subject).first():
        contacts = sorted(contact_keys(registration.record))
        receipt.party = {"organisation": registration.organisation_id, "contacts": contacts}
        receipt.save(update_fields=["party"])


def _hide_details(change: Change, registration_id: str, directive_id: str) -> None:
    """Set the overlay that hides a registration's personal details. An empty id clears it."""
    for registration in Registration.objects.filter(id=registration_id):
        registration.hidden_by = directive_id
        save_overlay(change, registration)


def _lift(change: Change, order: Order) -> None:
    directive = selectors.get_directive(order.subject)
    receipt = Receipt.issued_here_for(directive.id)
    if receipt and receipt.outcome == ReceiptOutcome.LIFTED:
        raise ConflictError("This directive has already been lifted.", code="already_lifted")
    _end_directive(change, directive)


def _end_directive(change: Change, directive: Order) -> None:
    """Mark a directive as lifted, and restore a registration that only it kept removed."""
    receipt = save_receipt(change, directive, ReceiptOutcome.LIFTED)
    if receipt.party:
        removal.queue_screening(receipt.party["organisation"])
    if directive.kind == OrderKind.HIDE_DETAILS:
        other = selectors.in_force(OrderKind.HIDE_DETAILS).filter(subject=directive.subject).first()
        _hide_details(change, directive.subject, other.id if other else "")
    for registration in Registration.objects.filter(id=directive.subject, removed_by=directive.id):
        other = selectors.in_force(OrderKind.REMOVE).filter(subject=registration.id).first()
        registration.removed_by = other.id if other else ""
        save_overlay(change, registration)
        removal.queue_screening(registration.organisation_id)
        if other or not _was_removed_by_order(registration):
            continue
        if not removal.replacement_of(registration):
            removal.restore(change, registration)


def _was_removed_by_order(registration: Registration) -> bool:
    """Return whether our registration's latest version is a removal by the Commission.

    Lifting a directive must not undo a removal that the administrator made before it.
    """
    if registration.is_copy or registration.status != Status.REMOVED:
        return False
    entries = entries_about(registration.administrator, registration.record_type, registration.id)
    return entries.latest("serial").role == Role.COMMISSION


def save_overlay(change: Change, registration: Registration) -> None:
    """Save a registration's overlay columns, without journalling a new version of its record.

    The new revision makes every process update its index.
    """
    registration.set_record(registration.record)
    registration.revision = next_revision(change.state)
    registration.save()


def _alarm_key(order: Order) -> str:
    return f"order.{order.id}.waiting"
