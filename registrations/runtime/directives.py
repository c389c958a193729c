"""The directives in force here, as the engine takes them."""

from datetime import UTC, datetime

from django.conf import settings
from shapely.geometry import shape

from protection.directives import BarredDevices, ClosureZone
from protection.engine import Engine
from protection.reasons import Source, SourceKind
from protection.schedules import Span
from protection.shapes import cut_into_areas
from registrations.core.db import hot_queries
from registrations.orders.models import DIRECTIVES, Order, OrderKind, Receipt, ReceiptOutcome
from registrations.orders.selectors import in_force

_ALWAYS = Span(datetime(1900, 1, 1, tzinfo=UTC), datetime(2300, 1, 1, tzinfo=UTC))
_LAST_RECEIPT = f"SELECT COALESCE(MAX(revision), 0) FROM {Receipt._meta.db_table}"


def apply_directives(engine: Engine, *, since_revision: int) -> None:
    if hot_queries.rows(_LAST_RECEIPT)[0][0] <= since_revision:
        return
    receipts = Receipt.objects.filter(revision__gt=since_revision, administrator=settings.TVWS_CODE)
    changed = list(receipts.filter(order__kind__in=list(DIRECTIVES)).select_related("order"))
    engine.index.update(
        {
            each.order_id: _closure(each.order) if each.outcome == ReceiptOutcome.APPLIED else ()
            for each in changed
            if each.order.kind == OrderKind.CLOSE_CHANNELS
        }
    )
    if changed:
        engine.barred_devices = BarredDevices(
            [
                (each.subject, each.record.get("serial_number", ""), _source(each))
                for each in in_force(OrderKind.NO_CHANNELS)
            ]
        )


def _closure(order: Order) -> list[ClosureZone]:
    record = order.record
    start, end = (
        datetime.fromisoformat(record[name]) if name in record else default
        for name, default in _ALWAYS._asdict().items()
    )
    terms = (tuple(record["channels"]), Span(start, end), record["reference"])
    return [
        ClosureZone(_source(order), piece, *terms)
        for piece in cut_into_areas(shape(record["area"]), domestic=True)
    ]


def _source(order: Order) -> Source:
    return Source(SourceKind.ORDER, order.id, order.id)
