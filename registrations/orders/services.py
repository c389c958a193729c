"""What the Commission's staff order, and what an administrator does with a doubtful order."""

from typing import Any

from registrations.core.errors import ConflictError, InvalidError
from registrations.core.fields import Record, read_fields, tidy_reason
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.statuses import Status
from registrations.journal import services as journal
from registrations.orders import selectors
from registrations.orders.models import DIRECTIVES, Order, OrderKind, ReceiptOutcome, terms_in
from registrations.orders.operations import enforcement
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator, require_commission
from registrations.proceedings.models import Proceeding, VerdictFields
from registrations.proceedings.operations.decisions import require_decidable


def issue_directive(sent: Any, *, by: User) -> Order:
    require_commission(by)
    terms = terms_in(sent, DIRECTIVES, strict=True)
    with journal.change(by=by, reason=terms["reference"]) as change:
        if terms["kind"] == OrderKind.REMOVE:
            _require_removable(terms["registration"])
        if terms.get("end", "9") <= stamp(change.at):
            raise InvalidError("Its end has passed, so it would close nothing.", field="end")
        for other in selectors.in_force(terms["kind"]):
            if _effect(other.record) == _effect(terms):
                raise ConflictError(f"Directive {other.id} already does this.", code="duplicate")
        return _issue(change, terms)


def lift_directive(directive_id: str, *, by: User, reason: str = "") -> Order:
    """From any administrator, wherever the directive was given. Gives the directive."""
    require_commission(by)
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        directive = selectors.get_directive(directive_id)
        _issue(change, {"kind": "lift", "directive": directive.id, "reason": change.reason})
    return directive


def decide(proceeding_id: str, sent: Any, *, by: User) -> Order:
    """A peer's proceeding is decided here, and that peer carries the decision out."""
    require_commission(by)
    verdict = read_fields(VerdictFields, sent, strict=True)
    with journal.change(by=by, reason=verdict["reason"]) as change:
        proceeding = Proceeding.get(proceeding_id)
        require_decidable(proceeding, change.at)
        if proceeding.is_copy and (earlier := selectors.unapplied_decision(proceeding)):
            raise ConflictError(
                f"It was already {earlier.record['outcome']}, by {earlier.id}. "
                f"{proceeding.administrator} has yet to carry that out.",
                code="already_decided",
            )
        return _issue(change, {"kind": "decide", "proceeding": proceeding.id, **verdict})


def accept_or_decline(order_id: str, *, accept: bool, by: User, reason: str = "") -> Order:
    """The administrator's word on an order from a peer that does not relay the Commission's."""
    require_administrator(by)
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        order = Order.get(order_id)
        if not selectors.awaiting_approval().filter(id=order.id).exists():
            raise ConflictError("This order is not waiting for you.", code="not_waiting")
        if accept:
            enforcement.enforce_or_refuse(change, order)
        elif change.reason:
            enforcement.acknowledge(change, order, ReceiptOutcome.DECLINED, change.reason)
        else:
            raise InvalidError("Say why you decline it. The Commission sees that.", field="reason")
    return order


def _issue(change: journal.Change, terms: Record) -> Order:
    order = Order.new(change.at, terms | {"issued": stamp(change.at)})
    change.save("issued", order)
    if enforcement.is_for_us(order):
        enforcement.enforce(change, order)
    return order


def _require_removable(registration_id: str) -> None:
    registration = Registration.objects.filter(id=registration_id).first()
    if registration is None:
        raise InvalidError(
            "There is no registration with this id.", field="registration", code="not_found"
        )
    if registration.status in (Status.WITHDRAWN, Status.DENIED):
        raise ConflictError(
            f"This registration is {registration.status}, so it can never protect again.",
            code="wrong_status",
        )


def _effect(terms: Record) -> Record:
    return {
        k: v for k, v in terms.items() if k not in ("id", "administrator", "issued", "reference")
    }
