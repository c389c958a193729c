"""The protections of 47 CFR 15.712. A zone says what it forbids at an offset from its centre."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import shapely
from shapely.geometry.base import BaseGeometry

from protection.channels import TV_CHANNELS, adjacent_to
from protection.editions import DeviceClass, Edition, KeyholeLimits, Separation
from protection.editions.figures import DeviceLimits
from protection.geodesy import Position, azimuth_of, gap_to_segment_km, polar
from protection.reasons import Reason, Source
from protection.schedules import Span, Timetable
from protection.shapes import Shape

_NOTHING: Sequence[Reason] = ()


class Enquiry(NamedTuple):
    """What the edition asks of one device, settled once for all the zones that it is near."""

    limits: DeviceLimits
    tv_separation: Separation
    # The co-channel separation of a Mode II device, which decides whether a channel is vacant.
    vacant_km: float
    # The device's location uncertainty beyond what the rule assumes.
    margin_km: float
    window: Span


class Footprint(NamedTuple):
    """A part of a zone for a map, on the zone's plane."""

    role: str
    label: str
    geometry: BaseGeometry


class Zone(Protocol):
    source: Source

    @property
    def centre(self) -> Position: ...

    @property
    def reach_km(self) -> float:
        """Beyond this distance from the centre it restricts no device."""

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]: ...

    def footprints(self) -> list[Footprint]: ...


@dataclass(slots=True, eq=False)
class _AroundShape:
    source: Source
    shape: Shape

    @property
    def centre(self) -> Position:
        return self.shape.centre

    def _widened(self, role: str, label: str, by_km: float) -> Footprint:
        geometry = self.shape.geometry()
        return Footprint(role, label, geometry.buffer(by_km, quad_segs=24) if by_km else geometry)


@dataclass(slots=True, eq=False)
class StationZone(_AroundShape):
    """15.712(a) and (g): a TV station's protected contour."""

    channel: int
    foreign: bool
    edition: Edition

    @property
    def reach_km(self) -> float:
        return self.shape.radius_km + max(s.co_channel_km for _, s in self.edition.tv_separations)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        co_channel_km = enquiry.tv_separation.co_channel_km + enquiry.margin_km
        gap_km = self.shape.gap_km(offset, co_channel_km)
        if gap_km > co_channel_km:
            return _NOTHING
        rule = "15.712(g)" if self.foreign else "15.712(a)(2)"
        channel, source = self.channel, self.source
        template = _NEAR_CONTOUR if gap_km else _INSIDE_CONTOUR
        figures, occupies = (channel, gap_km, co_channel_km), gap_km <= enquiry.vacant_km
        closing = Reason((channel,), rule, source, template, figures, None, occupies)
        adjacent_km = enquiry.tv_separation.adjacent_km + enquiry.margin_km
        if gap_km > adjacent_km:
            return (closing,)
        reduced_dbm = enquiry.limits.adjacent_eirp_dbm
        return closing, Reason(
            adjacent_to(channel),
            rule,
            source,
            _ADJACENT_CONTOUR[bool(gap_km), reduced_dbm is not None],
            (channel, gap_km, adjacent_km, reduced_dbm),
            reduced_dbm,
        )

    def footprints(self) -> list[Footprint]:
        label = f"Protected contour of {self.source.name}, channel {self.channel}"
        return [self._widened("contour", label, 0)]


_INSIDE_CONTOUR = "Inside the protected contour of {name}, channel {0}."
_NEAR_CONTOUR = (
    "{1:.1f} km from the protected contour of {name}, channel {0}; this device must keep {2:g} km."
)
_INSIDE_ADJACENT = "Inside the protected contour of {name} on adjacent channel {0}"
_NEAR_ADJACENT = "Within {2:g} km of the protected contour of {name} on adjacent channel {0}"
_REDUCED = ", so power is limited to {3:g} dBm."
# By whether the device is outside the contour, and whether it may go on at reduced power.
_ADJACENT_CONTOUR = {
    (False, False): _INSIDE_ADJACENT + ".",
    (False, True): _INSIDE_ADJACENT + _REDUCED,
    (True, False): _NEAR_ADJACENT + ".",
    (True, True): _NEAR_ADJACENT + _REDUCED,
}


@dataclass(slots=True, eq=False)
class ServiceZone(_AroundShape):
    """15.712(d), (e) and (h): one distance from a place, the same for every device."""

    rule: str
    service: str
    channels: tuple[int, ...]
    co_channel_km: float
    adjacent_km: float | None = None

    @property
    def reach_km(self) -> float:
        return self.shape.radius_km + self.co_channel_km

    @property
    def closes_every_channel(self) -> bool:
        return self.channels == TV_CHANNELS

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        gap_km = self.shape.gap_km(offset)
        if gap_km > self.co_channel_km + enquiry.margin_km:
            return _NOTHING
        template = _NEAR_SERVICE if gap_km else "Inside the {0} area: {name}."
        reasons = [
            Reason(
                self.channels,
                self.rule,
                self.source,
                template,
                (self.service, gap_km, self.co_channel_km + enquiry.margin_km),
                occupies=gap_km <= self.co_channel_km,
            )
        ]
        if self.adjacent_km is not None and gap_km <= self.adjacent_km + enquiry.margin_km:
            figures = (self.service, gap_km, self.adjacent_km + enquiry.margin_km)
            adjacent = adjacent_to(*self.channels)
            reasons.append(Reason(adjacent, self.rule, self.source, _ADJACENT_SERVICE, figures))
        return reasons

    def footprints(self) -> list[Footprint]:
        parts = [self._widened("co_channel", f"{self.source.name}: closed", self.co_channel_km)]
        if self.adjacent_km is not None:
            label = f"{self.source.name}: adjacent channels closed"
            parts.append(self._widened("adjacent", label, self.adjacent_km))
        return parts


_NEAR_SERVICE = "{1:.1f} km from {name}, where {0} is protected to {2:g} km."
_ADJACENT_SERVICE = (
    "{1:.1f} km from {name}, where {0} on an adjacent channel is protected to {2:g} km."
)


@dataclass(slots=True, eq=False)
class MicrophoneZone(_AroundShape):
    """15.712(f)(1): the registered channels, at the registered times."""

    channels: tuple[int, ...]
    timetable: Timetable
    edition: Edition

    @property
    def reach_km(self) -> float:
        return self.shape.radius_km + max(d.microphone_km for d in self.edition.devices.values())

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        limit_km = enquiry.limits.microphone_km + enquiry.margin_km
        if self.shape.gap_km(offset) > limit_km:
            return _NOTHING
        if not (spans := self.timetable.during(enquiry.window)):
            return _NOTHING
        figures = (limit_km * 1000, _in_words(spans, self.timetable))
        return (
            Reason(self.channels, "15.712(f)(1)", self.source, _MICROPHONES, figures, spans=spans),
        )

    def footprints(self) -> list[Footprint]:
        fixed_km = self.edition.devices[DeviceClass.FIXED].microphone_km
        portable_km = self.edition.devices[DeviceClass.MODE2].microphone_km
        return [
            self._widened("co_channel", f"Fixed devices keep {fixed_km:g} km away", fixed_km),
            self._widened(
                "portable", f"Portable devices keep {portable_km * 1000:g} m away", portable_km
            ),
        ]


_MICROPHONES = "Within {0:,.0f} m of registered wireless microphones, in use {1}."


def _in_words(spans: Sequence[Span], timetable: Timetable) -> str:
    start, end = (moment.astimezone(timetable.zone) for moment in spans[0])
    later = ", and again later" if spans[1:] else ""
    return f"from {start:%a %d %b %H:%M} to {end:%a %d %b %H:%M %Z}{later}"


@dataclass(slots=True, eq=False)
class KeyholeZone:
    """15.712(b) and (c): a circle around a receiver, and an arc toward its transmitter."""

    source: Source
    centre: Position
    # Completes "the protected zone of …".
    receiver: str
    channel: int
    azimuth_deg: float
    arc: Separation
    limits: KeyholeLimits

    @property
    def reach_km(self) -> float:
        return max(self.arc.co_channel_km, self.limits.circle.co_channel_km)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        circle = self.limits.circle
        gap_km = self._gap_km(offset, circle.co_channel_km, self.arc.co_channel_km)
        if gap_km > enquiry.margin_km:
            return _NOTHING
        rule, figures = self.limits.rule, (self.receiver, self.channel, abs(offset))
        closing = Reason((self.channel,), rule, self.source, _KEYHOLE, figures, None, gap_km <= 0)
        if self._gap_km(offset, circle.adjacent_km, self.arc.adjacent_km) > enquiry.margin_km:
            return (closing,)
        adjacent = adjacent_to(self.channel)
        return closing, Reason(adjacent, rule, self.source, _ADJACENT_KEYHOLE, figures)

    def _gap_km(self, offset: complex, circle_km: float, arc_km: float) -> float:
        """Zero or less inside."""
        distance, half_angle = abs(offset), self.limits.half_angle_deg
        off_axis_deg = abs((azimuth_of(offset) - self.azimuth_deg + 180) % 360 - 180)
        if off_axis_deg <= half_angle:
            return distance - max(circle_km, arc_km)
        to_side = gap_to_segment_km(polar(distance, off_axis_deg - half_angle), 0, arc_km)
        return min(distance - circle_km, to_side)

    def footprints(self) -> list[Footprint]:
        circle, arc = self.limits.circle, self.arc
        return [
            Footprint(
                "co_channel",
                f"Channel {self.channel} closed",
                self._outline(circle.co_channel_km, arc.co_channel_km),
            ),
            Footprint(
                "adjacent",
                "Adjacent channels closed",
                self._outline(circle.adjacent_km, arc.adjacent_km),
            ),
        ]

    def _outline(self, circle_km: float, arc_km: float) -> BaseGeometry:
        half_angle = round(self.limits.half_angle_deg)
        turns = [(max(arc_km, circle_km), turn) for turn in range(-half_angle, half_angle + 1, 2)]
        turns += [(circle_km, turn) for turn in range(half_angle, 361 - half_angle, 5)]
        corners = [polar(km, self.azimuth_deg + turn) for km, turn in turns]
        return shapely.Polygon([(corner.real, corner.imag) for corner in corners])


_KEYHOLE = "Inside the protected zone of {0} on channel {1}, {2:.1f} km away."
_ADJACENT_KEYHOLE = "Inside the protected zone of {0} on adjacent channel {1}, {2:.1f} km away."


@dataclass(slots=True, eq=False)
class TemporaryKeyholeZone(KeyholeZone):
    """15.712(c): a temporary link is protected as a permanent one is, while it is in use."""

    timetable: Timetable

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        reasons = KeyholeZone.restrict(self, offset, enquiry)
        if not reasons or not (spans := self.timetable.during(enquiry.window)):
            return _NOTHING
        when = f" It is in use {_in_words(spans, self.timetable)}."
        return [
            replace(reason, template=reason.template + when, occupies=False, spans=spans)
            for reason in reasons
        ]
