"""Which channels a device may use at a place, at what power, when, and why not."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from protection import facilities
from protection.answers import Answer, Device, channel_answers
from protection.channels import TV_CHANNELS
from protection.directives import Bars, barring
from protection.directory import Directory
from protection.editions import DeviceClass, Edition
from protection.geodesy import Position
from protection.index import ZoneIndex
from protection.jurisdiction import require_united_states
from protection.reasons import Reason, Source, SourceKind
from protection.schedules import Span
from protection.terrain import Terrain
from protection.zones import Enquiry, StationZone

_RESERVED = Source(SourceKind.RULE, "reserved", "Reserved for wireless microphones")
_ANTENNA = Source(SourceKind.RULE, "antenna", "Antenna height")
_GROUND = Source(SourceKind.RULE, "ground", "Ground height")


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
        self.index.update({"stations": stations, "rule": facilities.named_in_rule(edition)})

    def require_stations(self) -> None:
        if not self.directory.count:
            raise MissingDataError(
                "No TV stations are loaded, so nothing can be said about any channel. "
                "The administrator must load them with “tvws load”."
            )

    def look_up(self, position: Position, device: Device, at: datetime) -> Answer:
        enquiry = self._enquiry(device, at)
        reasons = self._zone_reasons(position, enquiry)
        ground_haat_m = self.terrain.ground_haat_m(position)
        if device.kind is DeviceClass.FIXED:
            reasons += self._height_reasons(device, ground_haat_m)
        if device.barred_by:
            reasons.append(barring(device.barred_by))
        reserved = self._reserved(_occupied(reasons))
        template = "One of the two vacant channels nearest 37, kept free for wireless microphones."
        reasons.append(Reason(reserved, "15.712(f)(2)", _RESERVED, template))

        limits, window = enquiry.limits, enquiry.window
        channels = channel_answers(limits.channels, reasons, limits.max_eirp_dbm, window)
        return Answer(
            self.edition.name, position, device, window, ground_haat_m, reserved, channels
        )

    def microphone_channels(self, position: Position, at: datetime) -> MicrophoneChannels:
        """Where a microphone needs no registration: no service is on the channel, no device may be.

        High ground shelters nothing here, since a fixed device may stand just down the hill.
        """
        usable: set[int] = set()
        occupied: set[int] = set()
        for kind in DeviceClass:
            enquiry = self._enquiry(Device(kind), at)
            reasons = self._zone_reasons(position, enquiry)
            occupied |= _occupied(reasons)
            usable |= set(enquiry.limits.channels).difference(
                *(r.channels for r in reasons if r.max_eirp_dbm is None and r.spans is None)
            )
        reserved = self._reserved(occupied)
        taken = usable.union(occupied, reserved)
        band = self.edition.microphone_channels
        return MicrophoneChannels(
            reserved,
            sheltered=tuple(each for each in band if each not in taken),
            occupied=tuple(each for each in band if each in occupied),
        )

    def _enquiry(self, device: Device, at: datetime) -> Enquiry:
        edition, start = self.edition, at.astimezone(UTC)
        antenna_m = device.antenna_m if device.kind is DeviceClass.FIXED else 0
        limits = edition.devices[device.kind]
        if device.serves_mode1:
            # 15.711(b)(3)(iv): its server's distances, with a portable device's channels and power.
            limits = edition.devices[DeviceClass.MODE2]._replace(microphone_km=limits.microphone_km)
        return Enquiry(
            limits=limits,
            tv_separation=edition.tv_separation(antenna_m),
            vacant_km=edition.tv_separation(0).co_channel_km,
            margin_km=max(device.uncertainty_m - edition.location_accuracy_m, 0) / 1000,
            window=Span(start, start + timedelta(hours=edition.schedule_hours)),
        )

    def _zone_reasons(self, position: Position, enquiry: Enquiry) -> list[Reason]:
        require_united_states(position)
        self.require_stations()
        reasons: list[Reason] = []
        for zone, offset in self.index.near(position, enquiry.margin_km):
            reasons += zone.restrict(offset, enquiry)
        return reasons

    def _height_reasons(self, device: Device, ground_haat_m: float | None) -> list[Reason]:
        if ground_haat_m is None:
            raise MissingDataError(
                "No terrain is loaded for this place, so its height above average terrain cannot "
                "be checked and a fixed device gets no channels (47 CFR 15.713(e)(6)). "
                "The administrator must load terrain with “tvws load”."
            )
        heights = (
            (_ANTENNA, "The antenna is {0:g} m above ground", device.antenna_m),
            (_GROUND, "The ground here is {0:.1f} m above average terrain", ground_haat_m),
        )
        limits = (self.edition.max_antenna_m, self.edition.max_ground_haat_m)
        return [
            Reason(
                TV_CHANNELS,
                "15.709(b)(2)",
                source,
                fact + "; a fixed device's limit is {1:g} m.",
                (height_m, limit_m),
            )
            for (source, fact, height_m), limit_m in zip(heights, limits, strict=True)
            if height_m > limit_m
        ]

    def _reserved(self, occupied: set[int]) -> tuple[int, ...]:
        """15.707(a): the first vacant channel on each side of 37, or else the two nearest."""
        below = [each for each in self.edition.reserved_below if each not in occupied]
        above = [each for each in self.edition.reserved_above if each not in occupied]
        return tuple(sorted([below[0], above[0]] if below and above else (below or above)[:2]))


def _occupied(reasons: Iterable[Reason]) -> set[int]:
    return {channel for reason in reasons if reason.occupies for channel in reason.channels}
