"""Flag a receive site at which its organization's sites together take a hoarder's share.

Only the circles around the sites are counted. A sheet may have 80,000 sites, and following each
keyhole across the others would take far longer than all its other checks.
"""

import math
from itertools import product
from typing import NamedTuple

from protection.channels import adjacent_to
from protection.engine import Engine
from protection.geodesy import Box, Position, box_around, distance_km
from protection.hoarding import MIN_CHANNELS, is_hoarders_share
from registrations.core.fields import position_of
from registrations.filings.kinds import KINDS
from registrations.filings.screening import queries
from registrations.filings.screening.filing import Filing
from registrations.filings.statuses import Status
from registrations.filings.validation.flags import Doubt, FlagCode, flag

_RECEIVE_SITE_KINDS = [name for name, kind in KINDS.items() if kind.is_receive_site]

# The channels that are received at one position, each with the id of its registration.
_Received = dict[int, str | None]
_Sites = dict[Position, _Received]


class _Surroundings(NamedTuple):
    """One organization's sites whose circles cover a site, its own included."""

    organisation_id: int | None
    site: Position
    here: _Received
    # Each has whether its smaller circle, for adjacent channels, covers the site too.
    covering: list[tuple[_Received, bool]]


class ReceiveSiteShares:
    """The receive sites of each organization, read cell by cell as filings need them."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._cells: dict[tuple[int | None, int, int], _Sites] = {}
        self._usable: dict[Position, frozenset[int]] = {}
        # A sheet lists the stations of one site in a row.
        self._latest: _Surroundings | None = None

    def add(self, filing: Filing) -> None:
        """Count a filing that is not saved yet against the later ones."""
        self._surroundings(filing).here[filing.record["channel"]] = None

    def doubts(self, filing: Filing) -> list[Doubt]:
        _, site, _, covering = self._surroundings(filing)
        own_id = filing.record["id"]
        closed = {filing.record["channel"], *adjacent_to(filing.record["channel"])}
        for received, closes_adjacent in covering:
            for channel, registration_id in received.items():
                if not own_id or registration_id != own_id:
                    closed.add(channel)
                    closed.update(adjacent_to(channel) if closes_adjacent else ())
        if len(closed) < MIN_CHANNELS:
            return []
        if site not in self._usable:
            self._usable[site] = self._engine.portable_channels(
                site, filing.now, ignoring_registrations=True
            )
        usable = self._usable[site]
        taken = len(closed & usable)
        if not is_hoarders_share(taken, len(usable)):
            return []
        detail = (
            f"With its filer's other receive sites, it closes {taken} of the {len(usable)} "
            "channels that a portable device could use here."
        )
        return [Doubt(flag(FlagCode.HOARDING, detail))]

    def _surroundings(self, filing: Filing) -> _Surroundings:
        site = position_of(filing.record["location"])
        if self._latest and self._latest[:2] == (filing.organisation_id, site):
            return self._latest
        here = self._cell(filing, *map(math.floor, site)).setdefault(site, {})
        circle = self._engine.edition.receive_site.circle
        south, west, north, east = box_around(site, circle.co_channel_km)
        rows = range(math.floor(south), math.floor(north) + 1)
        columns = range(math.floor(west), math.floor(east) + 1)
        covering = []
        for row, column in product(rows, columns):
            for other, received in self._cell(filing, row, column).items():
                if south <= other.latitude <= north and west <= other.longitude <= east:
                    km = 0 if other == site else distance_km(site, other)
                    if km <= circle.co_channel_km:
                        covering.append((received, km <= circle.adjacent_km))
        self._latest = _Surroundings(filing.organisation_id, site, here, covering)
        return self._latest

    def _cell(self, filing: Filing, row: int, column: int) -> _Sites:
        key = (filing.organisation_id, row, column)
        if key not in self._cells:
            box = Box(row, column, row + 1, column + 1)
            sites: _Sites = {}
            for each in queries.receive_sites(filing.organisation_id, _RECEIVE_SITE_KINDS, box):
                if each.status == Status.ACTIVE:
                    site = Position(each.latitude, each.longitude)
                    sites.setdefault(site, {})[int(each.channel_list)] = each.id
            self._cells[key] = sites
        return self._cells[key]
