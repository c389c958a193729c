"""The rule engine: which channels a device may use at a place, at what power, and when."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import NamedTuple

from protection import facilities
from protection.answers import Answer, channel_answers
from protection.devices import Device
from protection.directives import BarredDevices, barred_device_reason
from protection.directory import Directory
from protection.editions import DeviceClass, Edition
from protection.errors import Gap, GapCode, MissingDataError
from protection.gaps import COARSE_TERRAIN, Coverage
from protection.geodesy import Position
from protection.index import ZoneIndex
from protection.jurisdiction import require_united_states
from protection.reasons import Reason, occupied_by
from protection.schedules import Span
from protection.terrain import Ground, Terrain
from protection.zones import Enquiry, StationZone, Zone


class MicrophoneChannels(NamedTuple):
    """The channels at one place that no device may use, grouped by the cause."""

    reserved: tuple[int, ...]
    # These are vacant, but a permanent service on an adjacent channel closes them to every device.
    sheltered: tuple[int, ...]
    # These are closed to devices too, but a station or another service uses them.
    occupied: tuple[int, ...]


class Engine:
    """The stations, terrain and zones from which look-ups are answered.

    An engine's incumbents and terrain never change. Registrations are added and removed through
    ``index.update``.
    """

    def __init__(
        self,
        edition: Edition,
        stations: Sequence[StationZone],
        terrain: Terrain,
        *,
        licensed: Sequence[Zone] = (),
        directory: Directory | None = None,
        coverage: Coverage | None = None,
    ) -> None:
        self.edition = edition
        self.terrain = terrain
        self.directory = directory or Directory(stations)
        self.coverage = coverage or Coverage()
        self.index = ZoneIndex()
        self.barred_devices = BarredDevices()
        self.index.update({"stations": stations, "licences": licensed})
        self._incumbents = self.index.copy()

    def require_stations(self) -> None:
        """Raise `MissingDataError` if no TV stations are loaded."""
        if not self.directory.count:
            raise MissingDataError(
                "No TV stations are loaded, so nothing can be said about any channel. "
                "The administrator must load them with “tvws load”.",
                [Gap(GapCode.STATIONS, "No TV stations are loaded.")],
            )

    def look_up(
        self, position: Position, device: Device, at: datetime, edition: Edition | None = None
    ) -> Answer:
        """Return the channels that the device may use here, in the window that starts ``at``.

        The engine's own edition applies unless another is given. Raise `OutsideJurisdictionError`
        for a position abroad, and `MissingDataError` if stations or needed terrain are missing.
        """
        edition = edition or self.edition
        require_united_states(position)
        self.require_stations()
        ground_haat_m = 0.0
        is_coarse = False
        height_reasons = []
        if device.kind is DeviceClass.FIXED:
            ground_haat_m, is_coarse = self._ground(position)
            height_reasons = edition.height_reasons(device, ground_haat_m)
        enquiry = _enquiry(edition, device, ground_haat_m, at)
        reasons = self._zone_reasons(position, enquiry, edition)
        slots, edition_reasons, reserved, less_congested = edition.offer(device, reasons)
        reasons += (*height_reasons, *edition_reasons)
        if device.barred_by:
            reasons.append(barred_device_reason(device.barred_by))
        gaps = self._gaps(position, enquiry, is_coarse)
        if self.coverage.unoutlined and enquiry.terms.uplink:
            gap, closure = self.coverage.unoutlined
            gaps += (gap,)
            if self.coverage.in_service:
                reasons.append(closure)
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
            gaps,
        )

    def microphone_channels(self, position: Position, at: datetime) -> MicrophoneChannels:
        """Return the channels that no device may use here, so microphones need not register.

        Ground height is ignored, because a fixed device could stand just down the hill.
        """
        require_united_states(position)
        self.require_stations()
        usable: set[int | None] = set()
        occupied: set[int] = set()
        for kind in DeviceClass:
            device = Device(kind)
            enquiry = _enquiry(self.edition, device, 0, at)
            reasons = self._zone_reasons(position, enquiry, self.edition)
            offer = self.edition.offer(device, reasons)
            occupied |= occupied_by(reasons)
            offered = {slot.channel for slot in offer.slots}
            usable |= offered - _permanently_closed(reasons)
        taken = usable.union(occupied, offer.reserved)
        band = self.edition.microphone_channels
        return MicrophoneChannels(
            offer.reserved,
            sheltered=tuple(each for each in band if each not in taken),
            occupied=tuple(each for each in band if each in occupied),
        )

    def portable_channels(
        self, position: Position, at: datetime, *, ignoring_registrations: bool = False
    ) -> frozenset[int]:
        """Return the channels that a portable device could use here, between scheduled uses."""
        device = Device(DeviceClass.MODE2)
        enquiry = _enquiry(self.edition, device, 0, at)
        searched = self._incumbents if ignoring_registrations else None
        reasons = self._zone_reasons(position, enquiry, self.edition, searched)
        slots, edition_reasons, *_ = self.edition.offer(device, reasons)
        offered = frozenset(slot.channel for slot in slots if slot.channel)
        return offered - _permanently_closed([*reasons, *edition_reasons])

    def zones_near(self, position: Position) -> list[Zone]:
        """Return every zone that might restrict a device at the position."""
        indexes = (self.index, _index_of_named_places(self.edition))
        return [zone for index in indexes for zone, _ in index.near(position)]

    def _zone_reasons(
        self,
        position: Position,
        enquiry: Enquiry,
        edition: Edition,
        searched: ZoneIndex | None = None,
    ) -> list[Reason]:
        reasons: list[Reason] = []
        _, tv_km = enquiry.terms.tv.co_channel[-1]
        for index in (searched or self.index, _index_of_named_places(edition)):
            for zone, offset in index.near(position, enquiry.margin_km, tv_km):
                reasons += zone.restrict(offset, enquiry)
        return reasons

    def _gaps(self, position: Position, enquiry: Enquiry, is_coarse: bool) -> tuple[Gap, ...]:
        _, tv_km = enquiry.terms.tv.co_channel[-1]
        gaps = self.coverage.gaps_at(position, tv_km + enquiry.margin_km)
        return (*gaps, COARSE_TERRAIN) if is_coarse else gaps

    def _ground(self, position: Position) -> Ground:
        if (ground := self.terrain.ground(position)) is None:
            raise MissingDataError(
                "No terrain is loaded for this place, so its height above average terrain cannot "
                "be checked and a fixed device gets no channels (47 CFR 15.713(e)(6)). "
                "The administrator must load terrain with “tvws load”.",
                [Gap(GapCode.TERRAIN, "No terrain is loaded for this place.")],
            )
        return ground


def _permanently_closed(reasons: Sequence[Reason]) -> set[int]:
    closed: set[int] = set()
    for reason in reasons:
        if reason.max_eirp_dbm is None and reason.spans is None:
            closed.update(reason.channels)
    return closed


def _enquiry(edition: Edition, device: Device, ground_haat_m: float, at: datetime) -> Enquiry:
    start = at.astimezone(UTC)
    return Enquiry(
        edition.terms(device, ground_haat_m),
        max(device.uncertainty_m - edition.location_accuracy_m, 0) / 1000,
        Span(start, start + timedelta(hours=edition.schedule_hours)),
    )


@cache
def _index_of_named_places(edition: Edition) -> ZoneIndex:
    """Return an index of the places that the edition's own text protects."""
    index = ZoneIndex()
    index.update({"rule": facilities.named_in_rule(edition)})
    return index
