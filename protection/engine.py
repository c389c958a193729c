"""Which channels a device may use at a place, at what power, when, and why not."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import NamedTuple

from protection import facilities
from protection.answers import Answer, channel_answers
from protection.devices import Device
from protection.directives import Bars, barring
from protection.directory import Directory
from protection.editions import DeviceClass, Edition
from protection.geodesy import Position
from protection.index import ZoneIndex
from protection.jurisdiction import require_united_states
from protection.reasons import Reason, occupied_by
from protection.schedules import Span
from protection.terrain import Terrain
from protection.zones import Enquiry, StationZone, Zone


class MissingDataError(Exception):
    """Not knowing is never "free"."""


class MicrophoneChannels(NamedTuple):
    reserved: tuple[int, ...]
    # Vacant, yet closed to every device by a permanent neighbour.
    sheltered: tuple[int, ...]
    # Closed to devices too, but a station or another service is on them.
    occupied: tuple[int, ...]


class Engine:
    """The stations and terrain are fixed. Registrations come and go through ``index.update``."""

    def __init__(self, edition: Edition, stations: Sequence[StationZone], terrain: Terrain) -> None:
        self.edition = edition
        self.terrain = terrain
        self.directory = Directory(stations)
        self.index = ZoneIndex()
        self.bars = Bars()
        self.index.update({"stations": stations})

    def require_stations(self) -> None:
        if not self.directory.count:
            raise MissingDataError(
                "No TV stations are loaded, so nothing can be said about any channel. "
                "The administrator must load them with “tvws load”."
            )

    def look_up(
        self, position: Position, device: Device, at: datetime, edition: Edition | None = None
    ) -> Answer:
        """Under our own edition, unless another is given."""
        edition, ground_haat_m, too_high = edition or self.edition, 0.0, []
        require_united_states(position)
        self.require_stations()
        if device.kind is DeviceClass.FIXED:
            ground_haat_m = self._ground_haat_m(position)
            too_high = edition.height_reasons(device, ground_haat_m)
        enquiry = _enquiry(edition, device, ground_haat_m, at)
        reasons = self._zone_reasons(position, enquiry, edition)
        slots, further, reserved, less_congested = edition.offer(device, reasons)
        reasons += (*too_high, *further)
        if device.barred_by:
            reasons.append(barring(device.barred_by))
        channels = channel_answers(slots, reasons, enquiry.window)
        return Answer(
            edition.name,
            position,
            device,
            enquiry.window,
            self.terrain,
            reserved,
            less_congested,
            channels,
        )

    def microphone_channels(self, position: Position, at: datetime) -> MicrophoneChannels:
        """Where a microphone needs no registration: no service is on the channel, no device may be.

        High ground shelters nothing here, since a fixed device may stand just down the hill.
        """
        require_united_states(position)
        self.require_stations()
        usable: set[int | None] = set()
        occupied: set[int] = set()
        for device in map(Device, DeviceClass):
            enquiry = _enquiry(self.edition, device, 0, at)
            reasons = self._zone_reasons(position, enquiry, self.edition)
            offer = self.edition.offer(device, reasons)
            occupied |= occupied_by(reasons)
            usable |= {slot.channel for slot in offer.slots}.difference(
                *(r.channels for r in reasons if r.max_eirp_dbm is None and r.spans is None)
            )
        taken, band = usable.union(occupied, offer.reserved), self.edition.microphone_channels
        return MicrophoneChannels(
            offer.reserved,
            sheltered=tuple(each for each in band if each not in taken),
            occupied=tuple(each for each in band if each in occupied),
        )

    def zones_near(self, position: Position) -> list[Zone]:
        indexes = (self.index, _named_in(self.edition))
        return [zone for index in indexes for zone, _ in index.near(position)]

    def _zone_reasons(self, position: Position, enquiry: Enquiry, edition: Edition) -> list[Reason]:
        reasons: list[Reason] = []
        tv_km = enquiry.terms.tv.co_channel[-1][1]
        for index in (self.index, _named_in(edition)):
            for zone, offset in index.near(position, enquiry.margin_km, tv_km):
                reasons += zone.restrict(offset, enquiry)
        return reasons

    def _ground_haat_m(self, position: Position) -> float:
        if (haat_m := self.terrain.ground_haat_m(position)) is None:
            raise MissingDataError(
                "No terrain is loaded for this place, so its height above average terrain cannot "
                "be checked and a fixed device gets no channels (47 CFR 15.713(e)(6)). "
                "The administrator must load terrain with “tvws load”."
            )
        return haat_m


def _enquiry(edition: Edition, device: Device, ground_haat_m: float, at: datetime) -> Enquiry:
    start = at.astimezone(UTC)
    return Enquiry(
        edition.terms(device, ground_haat_m),
        max(device.uncertainty_m - edition.location_accuracy_m, 0) / 1000,
        Span(start, start + timedelta(hours=edition.schedule_hours)),
    )


@cache
def _named_in(edition: Edition) -> ZoneIndex:
    index = ZoneIndex()
    index.update({"rule": facilities.named_in_rule(edition)})
    return index
