"""The queries that screening makes for every filing, in plain SQL.

The ORM takes far longer to build each of them than the database takes to run it, and screening
may add only 15% to a registration (docs/benchmarks.md).
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db import connection

from protection.geodesy import Box
from registrations.filings.kinds.links import TemporaryBas
from registrations.filings.models import Registration
from registrations.filings.statuses import Status
from registrations.orders.models import Receipt
from registrations.organisations.models import CallSignProof, ProofStatus

_REGISTRATIONS = Registration._meta.db_table
_IN_BOX = "latitude BETWEEN %s AND %s AND longitude BETWEEN %s AND %s"


class Proof(NamedTuple):
    organisation_id: int
    call_sign: str
    was_listed: bool


class ReceiveSite(NamedTuple):
    id: str
    status: str
    channel_list: str
    latitude: float
    longitude: float


class TimedRow(NamedTuple):
    """A microphone site or a link. Its two JSON columns are text, to be parsed only if needed."""

    id: str
    kind: str
    status: str
    organisation_id: int | None
    by_grant: bool
    scattered: bool
    latitude: float
    longitude: float
    cleared_flags: str
    record: str


def proofs_in_family(family: str) -> list[Proof]:
    """Return every organization's proofs of the call signs that have this `call_sign_family`."""
    sql = f"""
        SELECT {", ".join(Proof._fields)} FROM {CallSignProof._meta.db_table}
        WHERE family = %s AND status = %s
    """
    return [Proof(*row) for row in _fetch(sql, [family, ProofStatus.PROVED.value])]


def was_any_party_barred() -> bool:
    return bool(_fetch(f"SELECT 1 FROM {Receipt._meta.db_table} WHERE party IS NOT NULL LIMIT 1"))


def refused_sites() -> Iterable[Registration]:
    """Return the removed and the denied registrations, except those of devices."""
    # Comparing with '' directly would make SQLite read every site through that column's index.
    sql = f"SELECT * FROM {_REGISTRATIONS} WHERE status IN (%s, %s) AND NOT identity > ''"
    return Registration.objects.raw(sql, [Status.REMOVED.value, Status.DENIED.value])


def receive_sites(organisation_id: int | None, kinds: Sequence[str], box: Box) -> list[ReceiveSite]:
    """Return an organization's receive sites in the box, in every status.

    A condition on the status would make the database choose a slower index.
    """
    sql = f"""
        SELECT {", ".join(ReceiveSite._fields)} FROM {_REGISTRATIONS}
        WHERE organisation_id = %s AND kind IN ({_placeholders(kinds)}) AND {_IN_BOX}
    """
    return [ReceiveSite(*row) for row in _fetch(sql, [organisation_id, *kinds, *_bounds(box)])]


def timed_registrations(
    organisation_id: int | None,
    family: str,
    microphone_kinds: Sequence[str],
    *,
    microphones_within: Box,
    links_within: Box,
    expiring_after: datetime,
) -> list[TimedRow]:
    """Return a party's microphone sites and links that are in their boxes, or are `scattered`."""
    kinds = [*microphone_kinds, TemporaryBas.name]
    is_timed = f"kind IN ({_placeholders(kinds)})"
    # Each alternative has an index of its own. That of call signs leaves out the empty ones.
    alternatives: list[tuple[str, list[object]]] = [
        (
            f"organisation_id = %s AND kind IN ({_placeholders(microphone_kinds)}) AND {_IN_BOX}",
            [organisation_id, *microphone_kinds, *_bounds(microphones_within)],
        ),
        (
            f"organisation_id = %s AND kind = %s AND {_IN_BOX}",
            [organisation_id, TemporaryBas.name, *_bounds(links_within)],
        ),
        (f"call_sign > '' AND call_sign = %s AND {_IN_BOX}", [family, *_bounds(links_within)]),
        (
            f"scattered AND {is_timed} AND (organisation_id = %s OR call_sign = %s)",
            [*kinds, organisation_id, family or None],
        ),
    ]
    ids = " UNION ALL ".join(
        f"SELECT id FROM {_REGISTRATIONS} WHERE {each}" for each, _ in alternatives
    )
    sql = f"""
        SELECT {", ".join(TimedRow._fields)} FROM {_REGISTRATIONS}
        WHERE id IN ({ids}) AND expires > %s
    """
    values = [value for _, values in alternatives for value in values]
    expiry = connection.ops.adapt_datetimefield_value(expiring_after)
    rows = (TimedRow(*row) for row in _fetch(sql, [*values, expiry]))
    return [row for row in rows if row.kind in kinds]


def _placeholders(values: Sequence[object]) -> str:
    return ", ".join(["%s"] * len(values))


def _bounds(box: Box) -> list[float]:
    return [box.south, box.north, box.west, box.east]


def _fetch(sql: str, values: Sequence[Any] = ()) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(sql, values)
        return list(cursor.fetchall())
