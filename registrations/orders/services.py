"""Issue the Commission's orders, and accept or decline a peer's order that needs approval."""

from typing import Any

from registrations.core.errors import ConflictError, InvalidError
from registrations.core.fields import Record, read_fields, tidy_reason
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.statuses import Status
from registrations.journal import services as journal
from registrations.orders import selectors
from registrations.orders.models import (
    DIRECTIVES,
    Order,
    OrderKind,
    ReceiptOutcome,
    has_ended,
    read_terms,
)
from registrations.orders.operations import enforcement
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator, require_commission
from registrations.proceedings.models import Proceeding, VerdictFields
from registrations.proceedings.operations.decisions import require_decidable
from registrations.proceedings.selectors import require_pending_about


def issue_directive(sent: Any, *, by: User) -> Order:
    """Issue a directive and apply it here. Peers apply it when they receive it."""
    require_commission(by)
    terms = read_terms(sent, DIRECTIVES, strict=True)
    with journal.change(by=by, reason=terms["reference"]) as change:
        if "registration" in terms:
            _require_subject(terms["kind"], terms["registration"])
        if has_ended(terms, change.at):
            raise InvalidError("The end time has passed, so this would close nothing.", field="end")
        for other in selectors.in_force(terms["kind"]):
            if _effect(other.record) == _effect(terms):
                raise ConflictError(f"Directive {other.id} already does this.", code="duplicate")
        return _issue(change, terms)


def lift_directive(directive_id: str, *, by: User, reason: str = "") -> Order:
    """Lift a directive, wherever it was issued. Return the directive, not the lifting order."""
    require_commission(by)
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        directive = selectors.get_directive(directive_id)
        _issue(change, {"kind": "lift", "directive": directive.id, "reason": change.reason})
    return directive


def decide_pending(registration_id: str, sent: Any, *, by: User) -> Proceeding:
    """Decide a registration's pending proceeding, and return that proceeding as it was found."""
    require_commission(by)
    proceeding = require_pending_about(registration_id)
    decide(proceeding.id, sent, by=by)
    return proceeding


def decide(proceeding_id: str, sent: Any, *, by: User) -> Order:
    """Grant or deny the request in a proceeding, ours or a peer's.

    The proceeding's origin applies the decision: at once if that is this administrator, and
    otherwise when it receives the order.
    """
    require_commission(by)
    verdict = read_fields(VerdictFields, sent, strict=True)
    with journal.change(by=by, reason=verdict["reason"]) as change:
        proceeding = Proceeding.get(proceeding_id)
        require_decidable(proceeding, change.at)
        earlier = selectors.unapplied_decision(proceeding) if proceeding.is_copy else None
        if earlier:
            raise ConflictError(
                f"This request was already {earlier.record['outcome']}, by order {earlier.id}. "
                f"{proceeding.administrator} has not applied that decision yet.",
                code="already_decided",
            )
        return _issue(change, {"kind": "decide", "proceeding": proceeding.id, **verdict})


def accept_or_decline(order_id: str, *, accept: bool, by: User, reason: str = "") -> Order:
    """Accept or decline an order from a peer that is not trusted to relay orders."""
    require_administrator(by)
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        order = Order.get(order_id)
        if not selectors.awaiting_approval().filter(id=order.id).exists():
            raise ConflictError("This order is not waiting for your approval.", code="not_waiting")
        if accept:
            enforcement.enforce_or_refuse(change, order)
        elif change.reason:
            enforcement.save_receipt(change, order, ReceiptOutcome.DECLINED, change.reason)
        else:
            raise InvalidError(
                "Say why you decline the order. The Commission will see your reason.",
                field="reason",
            )
    return order


def _issue(change: journal.Change, terms: Record) -> Order:
    """Journal a new order, and enforce it if it applies to this administrator."""
    order = Order.new(change.at, terms | {"issued": stamp(change.at)})
    change.save("issued", order)
    if enforcement.applies_here(order):
        enforcement.enforce(change, order)
    return order


def _require_subject(kind: str, registration_id: str) -> None:
    registration = Registration.objects.filter(id=registration_id).first()
    if registration is None:
        raise InvalidError(
            "There is no registration with this id.", field="registration", code="not_found"
        )
    if kind == OrderKind.HIDE_DETAILS and registration.status != Status.REMOVED:
        raise ConflictError(
            "The rule makes a registration's contact public, so remove the registration first.",
            field="registration",
            code="wrong_status",
        )


def _effect(terms: Record) -> Record:
    """Return the terms that say what a directive does, so that two directives can be compared."""
    ignored = ("id", "administrator", "issued", "reference")
    return {name: value for name, value in terms.items() if name not in ignored}
