"""Loading the Commission's directives into the engine: closed channels and barred devices."""

from datetime import UTC, datetime

from django.conf import settings
from shapely.geometry import shape

from protection.directives import BarredDevices, ClosureZone
from protection.engine import Engine
from protection.reasons import Source, SourceKind
from protection.schedules import Span
from protection.shapes import cut_into_areas
from registrations.orders.models import DIRECTIVES, Order, OrderKind, Receipt, ReceiptOutcome
from registrations.orders.selectors import in_force

# These stand in for the start or the end of a closure that has none.
_DISTANT_PAST = datetime(1900, 1, 1, tzinfo=UTC)
_DISTANT_FUTURE = datetime(2300, 1, 1, tzinfo=UTC)


def apply_directives(engine: Engine, *, since_revision: int) -> None:
    """Update the engine with the directives that we applied or lifted after this revision."""
    receipts = Receipt.objects.filter(revision__gt=since_revision, administrator=settings.TVWS_CODE)
    changed = list(receipts.filter(order__kind__in=list(DIRECTIVES)).select_related("order"))
    closures = {}
    for receipt in changed:
        if receipt.order.kind == OrderKind.CLOSE_CHANNELS:
            is_in_force = receipt.outcome == ReceiptOutcome.APPLIED
            closures[receipt.order_id] = _closure_zones(receipt.order) if is_in_force else []
    engine.index.update(closures)
    if changed:
        barred = [
            (order.subject, order.record.get("serial_number", ""), _source(order))
            for order in in_force(OrderKind.NO_CHANNELS)
        ]
        engine.barred_devices = BarredDevices(barred)


def _closure_zones(order: Order) -> list[ClosureZone]:
    record = order.record
    start = datetime.fromisoformat(record["start"]) if "start" in record else _DISTANT_PAST
    end = datetime.fromisoformat(record["end"]) if "end" in record else _DISTANT_FUTURE
    channels = tuple(record["channels"])
    return [
        ClosureZone(_source(order), area, channels, Span(start, end), record["reference"])
        for area in cut_into_areas(shape(record["area"]), domestic=True)
    ]


def _source(order: Order) -> Source:
    return Source(SourceKind.ORDER, order.id, order.id)
