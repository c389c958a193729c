"""The protections of 47 CFR 15.712. A zone says what it forbids at an offset from its centre."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import shapely
from shapely.geometry.base import BaseGeometry

from protection.channels import TV_CHANNELS, adjacent_to
from protection.editions import FARTHEST, DeviceClass, KeyholeLimits, Separation
from protection.editions.edition_2010 import MICROPHONE_KM
from protection.editions.terms import Terms, step_missed
from protection.geodesy import Position, azimuth_of, gap_to_segment_km, polar
from protection.reasons import Reason, Source
from protection.schedules import Span, Timetable
from protection.shapes import Shape

_NOTHING: Sequence[Reason] = ()


class Enquiry(NamedTuple):
    """What the edition asks of one device, settled once for all the zones that it is near."""

    terms: Terms
    # The device's location uncertainty beyond what the rule assumes.
    margin_km: float
    window: Span


class Footprint(NamedTuple):
    """A part of a zone for a map, on the zone's plane."""

    role: str
    label: str
    geometry: BaseGeometry


class Extent(NamedTuple):
    """Outside this, a zone restricts no device under any edition."""

    radius_km: float
    # Whether a device's separation from TV stations comes on top of the radius.
    is_tv: bool = False
    # A keyhole's arc.
    arc_km: float = 0
    azimuth_deg: float = 0


class Zone(Protocol):
    source: Source

    @property
    def centre(self) -> Position: ...

    @property
    def extent(self) -> Extent: ...

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]: ...

    def footprints(self) -> list[Footprint]: ...


@dataclass(slots=True, eq=False)
class AroundShape:
    source: Source
    shape: Shape

    @property
    def centre(self) -> Position:
        return self.shape.centre

    def _widened(self, role: str, label: str, by_km: float) -> Footprint:
        geometry = self.shape.geometry()
        return Footprint(role, label, geometry.buffer(by_km, quad_segs=24) if by_km else geometry)


@dataclass(slots=True, eq=False)
class StationZone(AroundShape):
    """15.712(a) and (g): a TV station's protected contour."""

    channel: int
    foreign: bool

    @property
    def extent(self) -> Extent:
        return Extent(self.shape.radius_km, is_tv=True)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        terms, margin_km, _ = enquiry
        co_channel, adjacent = terms.tv
        gap_km = self.shape.gap_km(offset, co_channel[-1][1] + margin_km)
        if not (missed := step_missed(co_channel, gap_km, margin_km)):
            return _NOTHING
        rule = "15.712(g)" if self.foreign else "15.712(a)(2)"
        channel, source, (dbm, km) = self.channel, self.source, missed
        template = _REDUCED_BY_CONTOUR if dbm else _NEAR_CONTOUR if gap_km else _INSIDE_CONTOUR
        figures, occupies = (
            (channel, gap_km, km, dbm),
            gap_km <= terms.vacant_km + terms.doubt_occupies * margin_km,
        )
        own = Reason((channel,), rule, source, template, figures, dbm, occupies)
        if not (missed := step_missed(adjacent, gap_km, margin_km)):
            return (own,)
        dbm, km = missed
        template = _ADJACENT_CONTOUR[gap_km > 0, dbm is not None]
        return own, Reason(
            adjacent_to(channel), rule, source, template, (channel, gap_km, km, dbm), dbm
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
_REDUCED_BY_CONTOUR = "{1:.1f} km from the protected contour of {name}, channel {0}" + _REDUCED
# By whether the device is outside the contour, and whether it may go on at reduced power.
_ADJACENT_CONTOUR = {
    (False, False): _INSIDE_ADJACENT + ".",
    (False, True): _INSIDE_ADJACENT + _REDUCED,
    (True, False): _NEAR_ADJACENT + ".",
    (True, True): _NEAR_ADJACENT + _REDUCED,
}


@dataclass(slots=True, eq=False)
class ServiceZone(AroundShape):
    """15.712(d), (e) and (h): one distance from a place, the same for every device."""

    rule: str
    service: str
    channels: tuple[int, ...]
    co_channel_km: float
    adjacent_km: float | None = None

    @property
    def extent(self) -> Extent:
        return Extent(self.shape.radius_km + self.co_channel_km + FARTHEST.beyond_land_mobile_km)

    @property
    def closes_every_channel(self) -> bool:
        return len(self.channels) >= len(TV_CHANNELS)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        gap_km, margin_km = self.shape.gap_km(offset), enquiry.margin_km
        # Land mobile alone has an adjacent distance, and alone asks more of a stronger device.
        high = None if self.adjacent_km is None else enquiry.terms.high_power
        sides = [(self.channels, self.co_channel_km, _NEAR_SERVICE if gap_km else _INSIDE_SERVICE)]
        if self.adjacent_km is not None:
            sides.append((adjacent_to(*self.channels), self.adjacent_km, _ADJACENT_SERVICE))
        reasons = []
        for side, (channels, km, template) in enumerate(sides):
            dbm, occupies = None, not side and gap_km <= km
            if high and gap_km > km + margin_km:
                dbm, km = high.above_dbm, km + high.beyond_land_mobile[side]
                template = template.removesuffix(".") + _REDUCED
            if gap_km <= km + margin_km:
                figures = (self.service, gap_km, km + margin_km, dbm)
                reasons.append(
                    Reason(channels, self.rule, self.source, template, figures, dbm, occupies)
                )
        return reasons

    def footprints(self) -> list[Footprint]:
        parts = [self._widened("co_channel", f"{self.source.name}: closed", self.co_channel_km)]
        if self.adjacent_km is not None:
            label = f"{self.source.name}: adjacent channels closed"
            parts.append(self._widened("adjacent", label, self.adjacent_km))
        return parts


_INSIDE_SERVICE = "Inside the {0} area: {name}."
_NEAR_SERVICE = "{1:.1f} km from {name}, where {0} is protected to {2:g} km."
_ADJACENT_SERVICE = (
    "{1:.1f} km from {name}, where {0} on an adjacent channel is protected to {2:g} km."
)


@dataclass(slots=True, eq=False)
class MicrophoneZone(AroundShape):
    """15.712(f)(1): the registered channels, at the registered times."""

    channels: tuple[int, ...]
    timetable: Timetable
    licensed: bool = True

    @property
    def extent(self) -> Extent:
        return Extent(self.shape.radius_km + FARTHEST.microphone_km)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        limit_km = enquiry.terms.microphone_km + enquiry.margin_km
        if self.shape.gap_km(offset) > limit_km or not (
            self.licensed or enquiry.terms.protects_venues
        ):
            return _NOTHING
        if not (spans := self.timetable.around(enquiry.window)):
            return _NOTHING
        figures = (limit_km * 1000, _in_words(spans, self.timetable))
        return (
            Reason(self.channels, "15.712(f)(1)", self.source, _MICROPHONES, figures, spans=spans),
        )

    def footprints(self) -> list[Footprint]:
        fixed_km, portable_km = MICROPHONE_KM[DeviceClass.FIXED], MICROPHONE_KM[DeviceClass.MODE2]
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
    def extent(self) -> Extent:
        return Extent(FARTHEST.keyhole_circle_km, False, self.arc.co_channel_km, self.azimuth_deg)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        distance, (terms, margin_km, _) = abs(offset), enquiry
        off_axis_deg = abs((azimuth_of(offset) - self.azimuth_deg + 180) % 360 - 180)
        rule, half_angle_deg, _, circles = self.limits
        reasons, high = [], terms.high_power
        for side, template in enumerate((_KEYHOLE, _ADJACENT_KEYHOLE)):
            if off_axis_deg <= half_angle_deg:
                to_arc_km = distance - self.arc[side]
            else:
                beside = polar(distance, off_axis_deg - half_angle_deg)
                to_arc_km = gap_to_segment_km(beside, 0, self.arc[side])
            gap_km, dbm = min(distance - circles[side], to_arc_km), None
            if gap_km > margin_km:
                if not high or distance > high.keyhole_circle[side] + margin_km:
                    break
                template, dbm = _STRONG_NEAR_KEYHOLE, high.above_dbm
            channels = adjacent_to(self.channel) if side else (self.channel,)
            figures, occupies = (
                (self.receiver, self.channel, distance, dbm),
                not side and gap_km <= 0,
            )
            reasons.append(Reason(channels, rule, self.source, template, figures, dbm, occupies))
        return reasons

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
_STRONG_NEAR_KEYHOLE = "{2:.1f} km from {0} on channel {1}" + _REDUCED
_ADJACENT_KEYHOLE = "Inside the protected zone of {0} on adjacent channel {1}, {2:.1f} km away."


@dataclass(slots=True, eq=False)
class TemporaryKeyholeZone(KeyholeZone):
    """15.712(c): a temporary link is protected as a permanent one is, while it is in use."""

    timetable: Timetable

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        reasons = KeyholeZone.restrict(self, offset, enquiry)
        if not reasons or not (spans := self.timetable.around(enquiry.window)):
            return _NOTHING
        when = f" It is in use {_in_words(spans, self.timetable)}."
        # A lower power holds for the whole window, since an answer has one for each channel.
        return [
            replace(
                r,
                template=r.template + when,
                occupies=False,
                spans=None if r.max_eirp_dbm else spans,
            )
            for r in reasons
        ]
