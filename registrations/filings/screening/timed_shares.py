"""Find the microphones and links that count with a filing's own, and doubt it if they hoard.

They are those of its organization, and those under its call sign at any administrator. What they
closed in the last 30 days counts too, so that a hoard cannot be renewed week by week.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise, product
from typing import NamedTuple, cast

from protection.engine import Engine
from protection.geodesy import Position, offset_of
from protection.hoarding import LONGEST_SHARE, PERIOD, Share, TimedZone, Use, longest_share
from protection.schedules import Span
from protection.zones import Extent
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.links import TemporaryBas
from registrations.filings.kinds.microphone_sites import MicrophoneSite
from registrations.filings.screening import queries
from registrations.filings.screening.filing import Filing
from registrations.filings.selectors import versions_of
from registrations.filings.statuses import Status
from registrations.filings.validation.flags import Doubt, FlagCode, flag, with_codes

_MICROPHONE_KINDS = [name for name, kind in KINDS.items() if isinstance(kind, MicrophoneSite)]
# No zone reaches farther than this from its record's position, unless the record is `scattered`.
_LINK_REACH_KM = 82
_MICROPHONE_REACH_KM = 13

_Cell = tuple[int, int]


class _OwnedUse(NamedTuple):
    use: Use
    registration_id: str | None
    organisation_id: int | None
    # Whether its call sign is proved, or the administrator or the Commission has approved it.
    is_vetted: bool


class TimedShares:
    """The uses of each party, read place by place as filings need them."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._saved: dict[tuple[int | None, str, Position, Extent], list[_OwnedUse]] = {}
        self._unsaved: dict[_Cell, list[_OwnedUse]] = defaultdict(list)

    def forget_saved(self) -> None:
        self._saved.clear()

    def add(self, filing: Filing) -> None:
        """Count a filing that is not saved yet against the later ones of its organization."""
        for use in self._uses_of(filing.record, filing.now):
            owned = _OwnedUse(use, None, filing.organisation_id, filing.is_proved)
            self._unsaved[_cell_of(use.zone.centre)].append(owned)

    def doubts(self, filing: Filing) -> list[Doubt]:
        """Doubt a filing that has a part in a hoarder's share. One that lasts too long holds."""
        uses = self._uses_of(filing.record, filing.now)
        longest = None
        for use in uses:
            share = self._longest_share(filing, use, [each for each in uses if each is not use])
            if share and (longest is None or share.duration > longest.duration):
                longest = share
                if share.duration > LONGEST_SHARE:
                    break
        if longest is None:
            return []
        latitude, longitude = longest.position
        detail = (
            f"With its filer's other microphones and links, it closes {longest.closed} of the "
            f"{longest.usable} channels that a portable device could use at {latitude:.4f}, "
            f"{longitude:.4f}, for {math.ceil(longest.duration / timedelta(hours=1)):,} hours in "
            f"{PERIOD.days} days. Over {LONGEST_SHARE // timedelta(hours=1)} hours needs a proved "
            "call sign, or the administrator's approval."
        )
        return [Doubt(flag(FlagCode.HOARDING, detail), holds=longest.duration > LONGEST_SHARE)]

    def _longest_share(self, filing: Filing, use: Use, own_uses: list[Use]) -> Share | None:
        others = list(own_uses)
        uncharged = set()
        for owned in self._near(filing, use):
            other = owned.use
            if owned.registration_id and owned.registration_id == filing.record["id"]:
                # The filing replaces this version from now on.
                if other.in_force.start >= filing.now:
                    continue
                ended = min(other.in_force.end, filing.now)
                other = Use(other.zone, other.in_force._replace(end=ended))
            others.append(other)
            is_from_others = not filing.belongs_with(owned.organisation_id)
            if owned.is_vetted or (is_from_others and filing.is_for_tonight):
                uncharged.add(other)
        return longest_share(
            use, others, self._engine, is_charged=lambda each: each not in uncharged
        )

    def _near(self, filing: Filing, use: Use) -> Iterator[_OwnedUse]:
        key = (filing.organisation_id, filing.call_sign_family, use.zone.centre, use.zone.extent)
        if key not in self._saved:
            self._saved[key] = list(self._read(filing, use))
        yield from self._saved[key]
        if self._unsaved:
            box = use.box_within(_LINK_REACH_KM)
            south, west, north, east = map(math.floor, box)
            for each in product(range(south, north + 1), range(west, east + 1)):
                yield from self._unsaved.get(each, ())

    def _read(self, filing: Filing, use: Use) -> Iterator[_OwnedUse]:
        """Yield the party's uses that could overlap this one, past versions included."""
        since = filing.now - PERIOD
        found = queries.timed_registrations(
            filing.organisation_id,
            filing.call_sign_family,
            [name for name in _MICROPHONE_KINDS if name in self._engine.edition.kinds],
            microphones_within=use.box_within(_MICROPHONE_REACH_KM),
            links_within=use.box_within(_LINK_REACH_KM),
            expiring_after=since,
        )
        rows = [
            row
            for row in found
            if _may_overlap(use, row)
            # What an impostor took does not count against the others who use the call sign.
            and (row.status != Status.REMOVED or filing.belongs_with(row.organisation_id))
        ]
        latest = {row.id: json.loads(row.record) for row in rows}
        versions = versions_of(latest.values())
        for row in rows:
            approved_flags = with_codes(json.loads(row.cleared_flags), FlagCode.HOARDING)
            is_vetted = bool(
                row.by_grant or approved_flags or latest[row.id].get("call_sign_proved")
            )
            for record, following in pairwise([*versions[row.id], None]):
                assert record
                until = following and datetime.fromisoformat(following["updated"])
                if record["status"] == Status.ACTIVE:
                    start = max(datetime.fromisoformat(record["updated"]), since)
                    for each in self._uses_of(record, start, until or None):
                        yield _OwnedUse(each, row.id, row.organisation_id, is_vetted)

    def _uses_of(self, record: Record, start: datetime, end: datetime | None = None) -> list[Use]:
        """Return a use for each of the record's zones, from `start` to `end` or to its expiry."""
        expires = datetime.fromisoformat(record["expires"])
        in_force = Span(start, min(end or expires, expires))
        if in_force.end <= start:
            return []
        zones = KINDS[record["kind"]].zones(record, self._engine)
        return [Use(cast(TimedZone, zone), in_force) for zone in zones]


def _may_overlap(use: Use, row: queries.TimedRow) -> bool:
    if row.scattered:
        return True
    offset = offset_of(Position(row.latitude, row.longitude), centre=use.zone.centre)
    reach_km = _LINK_REACH_KM if row.kind == TemporaryBas.name else _MICROPHONE_REACH_KM
    return use.may_come_within(reach_km, offset)


def _cell_of(position: Position) -> _Cell:
    return math.floor(position.latitude), math.floor(position.longitude)
