"""The zones of 47 CFR 15.712: protected places, each of which restricts the devices near it."""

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

_NO_REASONS: Sequence[Reason] = ()
# These are the positions of the two distances in a `Separation`.
_CO_CHANNEL = 0
_ADJACENT = 1


class Enquiry(NamedTuple):
    """The facts of one look-up that zones need, computed once and passed to each of them."""

    terms: Terms
    # This is the device's location uncertainty beyond what the rule assumes. It is added to every
    # separation.
    margin_km: float
    window: Span


class Footprint(NamedTuple):
    """A part of a zone to draw on a map. Its geometry lies on the zone's plane."""

    role: str
    label: str
    geometry: BaseGeometry


class PortableClosure(NamedTuple):
    """A part of a zone in which portable devices lose some channels, on the zone's plane."""

    channels: tuple[int, ...]
    geometry: BaseGeometry


class Extent(NamedTuple):
    """The bounds outside which a zone restricts no device, under any edition."""

    radius_km: float
    # If this is true, the device's separation from TV contours is added to the radius.
    is_tv: bool = False
    # Only a keyhole has an arc. These are its length and direction.
    arc_km: float = 0
    azimuth_deg: float = 0


class Zone(Protocol):
    """A protected place, as the index and the engine use it."""

    source: Source

    @property
    def centre(self) -> Position: ...

    @property
    def extent(self) -> Extent: ...

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        """Return the zone's restrictions on a device at this offset from the zone's centre."""

    def footprints(self) -> list[Footprint]:
        """Return the outlines that show the zone on a map."""


@dataclass(slots=True, eq=False)
class AroundShape:
    """The base of the zones whose separations are measured from a shape."""

    source: Source
    shape: Shape

    @property
    def centre(self) -> Position:
        return self.shape.centre

    def _footprint(self, role: str, label: str, margin_km: float) -> Footprint:
        """Return a footprint of the shape, widened by the margin."""
        geometry = self.shape.geometry()
        return Footprint(
            role, label, geometry.buffer(margin_km, quad_segs=24) if margin_km else geometry
        )


@dataclass(slots=True, eq=False)
class StationZone(AroundShape):
    """A TV transmitter's protected contour (15.712(a) and (g))."""

    channel: int
    foreign: bool
    facility_id: int
    # This is the same as `shape`, except that a foreign station's is not cut off at the border.
    whole_contour: Shape

    @property
    def extent(self) -> Extent:
        return Extent(self.whole_contour.radius_km, is_tv=True)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        terms, margin_km, _ = enquiry
        co_channel, adjacent = terms.tv
        _, widest_km = co_channel[-1]
        gap_km = self.shape.gap_km(offset, widest_km + margin_km)

        missed = step_missed(co_channel, gap_km, margin_km)
        if not missed:
            return _NO_REASONS
        dbm, needed_km = missed
        if dbm:
            template = _REDUCED_BY_CONTOUR
        elif gap_km:
            template = _NEAR_CONTOUR
        else:
            template = _INSIDE_CONTOUR
        vacant_km = terms.vacant_km
        if terms.margin_widens_vacant_km:
            vacant_km += margin_km
        occupies = gap_km <= vacant_km
        rule = "15.712(g)" if self.foreign else "15.712(a)(2)"
        channel = self.channel
        figures = (channel, gap_km, needed_km, dbm)
        on_channel = Reason((channel,), rule, self.source, template, figures, dbm, occupies)

        missed = step_missed(adjacent, gap_km, margin_km)
        if not missed:
            return (on_channel,)
        dbm, needed_km = missed
        template = _ADJACENT_CONTOUR[gap_km > 0, dbm is not None]
        figures = (channel, gap_km, needed_km, dbm)
        return on_channel, Reason(adjacent_to(channel), rule, self.source, template, figures, dbm)

    def footprints(self) -> list[Footprint]:
        label = f"Protected contour of {self.source.name}, channel {self.channel}"
        return [self._footprint("contour", label, 0)]


_INSIDE_CONTOUR = "Inside the protected contour of {name}, channel {0}."
_NEAR_CONTOUR = (
    "{1:.1f} km from the protected contour of {name}, channel {0}; this device must keep {2:g} km."
)
_INSIDE_ADJACENT = "Inside the protected contour of {name} on adjacent channel {0}"
_NEAR_ADJACENT = "Within {2:g} km of the protected contour of {name} on adjacent channel {0}"
_REDUCED = ", so power is limited to {3:g} dBm."
_REDUCED_BY_CONTOUR = "{1:.1f} km from the protected contour of {name}, channel {0}" + _REDUCED
# The key says whether the device is outside the contour, and whether it may use reduced power.
_ADJACENT_CONTOUR = {
    (False, False): _INSIDE_ADJACENT + ".",
    (False, True): _INSIDE_ADJACENT + _REDUCED,
    (True, False): _NEAR_ADJACENT + ".",
    (True, True): _NEAR_ADJACENT + _REDUCED,
}


@dataclass(slots=True, eq=False)
class ServiceZone(AroundShape):
    """A place where another radio service is protected to a set distance (15.712(d), (e), (h))."""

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
        gap_km = self.shape.gap_km(offset)
        margin_km = enquiry.margin_km
        template = _NEAR_SERVICE if gap_km else _INSIDE_SERVICE
        relations = [(_CO_CHANNEL, self.channels, self.co_channel_km, template)]
        high_power = None
        # Only land mobile has an adjacent distance, and wider distances for high power.
        if self.adjacent_km is not None:
            neighbours = adjacent_to(*self.channels)
            relations.append((_ADJACENT, neighbours, self.adjacent_km, _ADJACENT_SERVICE))
            high_power = enquiry.terms.high_power
        reasons = []
        for relation, channels, km, template in relations:
            dbm = None
            occupies = relation == _CO_CHANNEL and gap_km <= km
            if high_power and gap_km > km + margin_km:
                dbm = high_power.above_dbm
                km += high_power.beyond_land_mobile[relation]
                template = template.removesuffix(".") + _REDUCED
            if gap_km <= km + margin_km:
                figures = (self.service, gap_km, km + margin_km, dbm)
                reasons.append(
                    Reason(channels, self.rule, self.source, template, figures, dbm, occupies)
                )
        return reasons

    def footprints(self) -> list[Footprint]:
        parts = [self._footprint("co_channel", f"{self.source.name}: closed", self.co_channel_km)]
        if self.adjacent_km is not None:
            label = f"{self.source.name}: adjacent channels closed"
            parts.append(self._footprint("adjacent", label, self.adjacent_km))
        return parts


_INSIDE_SERVICE = "Inside the {0} area: {name}."
_NEAR_SERVICE = "{1:.1f} km from {name}, where {0} is protected to {2:g} km."
_ADJACENT_SERVICE = (
    "{1:.1f} km from {name}, where {0} on an adjacent channel is protected to {2:g} km."
)


@dataclass(slots=True, eq=False)
class MicrophoneZone(AroundShape):
    """A microphone site, protected on its channels at its registered times (15.712(f)(1))."""

    channels: tuple[int, ...]
    timetable: Timetable
    licensed: bool = True

    @property
    def extent(self) -> Extent:
        return Extent(self.shape.radius_km + FARTHEST.microphone_km)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        limit_km = enquiry.terms.microphone_km + enquiry.margin_km
        if self.shape.gap_km(offset) > limit_km:
            return _NO_REASONS
        if not (self.licensed or enquiry.terms.protects_venues):
            return _NO_REASONS
        if not (spans := self.timetable.around(enquiry.window)):
            return _NO_REASONS
        figures = (limit_km * 1000, _describe_spans(spans, self.timetable))
        return (
            Reason(self.channels, "15.712(f)(1)", self.source, _MICROPHONES, figures, spans=spans),
        )

    def footprints(self) -> list[Footprint]:
        fixed_km = MICROPHONE_KM[DeviceClass.FIXED]
        portable_km = MICROPHONE_KM[DeviceClass.MODE2]
        return [
            self._footprint("co_channel", f"Fixed devices keep {fixed_km:g} km away", fixed_km),
            self._footprint(
                "portable", f"Portable devices keep {portable_km * 1000:g} m away", portable_km
            ),
        ]

    def portable_closures(self) -> list[PortableClosure]:
        area = self.shape.geometry().buffer(MICROPHONE_KM[DeviceClass.MODE2], quad_segs=6)
        return [PortableClosure(self.channels, area)]


_MICROPHONES = "Within {0:,.0f} m of registered wireless microphones, in use {1}."


def _describe_spans(spans: Sequence[Span], timetable: Timetable) -> str:
    """Describe the first span in the site's local time, and say whether others follow."""
    start, end = (moment.astimezone(timetable.zone) for moment in spans[0])
    later = ", and again later" if len(spans) > 1 else ""
    return f"from {start:%a %d %b %H:%M} to {end:%a %d %b %H:%M %Z}{later}"


@dataclass(slots=True, eq=False)
class KeyholeZone:
    """A circle around a receiver, with an arc toward its transmitter (15.712(b) and (c))."""

    source: Source
    centre: Position
    # This describes the receiver, in words that complete "the protected zone of …".
    receiver: str
    channel: int
    azimuth_deg: float
    arc: Separation
    limits: KeyholeLimits

    @property
    def extent(self) -> Extent:
        return Extent(
            FARTHEST.keyhole_circle_km, arc_km=self.arc.co_channel_km, azimuth_deg=self.azimuth_deg
        )

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        terms, margin_km, _ = enquiry
        rule, half_angle_deg, _, circle = self.limits
        high_power = terms.high_power
        distance = abs(offset)
        off_axis_deg = abs((azimuth_of(offset) - self.azimuth_deg + 180) % 360 - 180)
        reasons = []
        for relation, template in _KEYHOLE_RELATIONS:
            if off_axis_deg <= half_angle_deg:
                to_arc_km = distance - self.arc[relation]
            else:
                # Rotate the plane so that the arc's nearer edge runs due north.
                rotated = polar(distance, off_axis_deg - half_angle_deg)
                to_arc_km = gap_to_segment_km(rotated, 0, self.arc[relation])
            gap_km = min(distance - circle[relation], to_arc_km)
            if gap_km <= margin_km:
                dbm = None
            elif high_power and distance <= high_power.keyhole_circle[relation] + margin_km:
                dbm = high_power.above_dbm
                template = _REDUCED_BY_KEYHOLE
            else:
                # The adjacent keyhole lies inside the co-channel one, so it cannot apply either.
                break
            channels = (self.channel,) if relation == _CO_CHANNEL else adjacent_to(self.channel)
            occupies = relation == _CO_CHANNEL and gap_km <= 0
            figures = (self.receiver, self.channel, distance, dbm)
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

    def portable_closures(self) -> list[PortableClosure]:
        co_channel, adjacent = self.footprints()
        return [
            PortableClosure((self.channel,), co_channel.geometry),
            PortableClosure(adjacent_to(self.channel), adjacent.geometry),
        ]

    def _outline(self, circle_km: float, arc_km: float) -> BaseGeometry:
        half_angle = round(self.limits.half_angle_deg)
        turns = [(max(arc_km, circle_km), turn) for turn in range(-half_angle, half_angle + 1, 2)]
        turns += [(circle_km, turn) for turn in range(half_angle, 361 - half_angle, 5)]
        corners = [polar(km, self.azimuth_deg + turn) for km, turn in turns]
        return shapely.Polygon([(corner.real, corner.imag) for corner in corners])


_KEYHOLE = "Inside the protected zone of {0} on channel {1}, {2:.1f} km away."
_REDUCED_BY_KEYHOLE = "{2:.1f} km from {0} on channel {1}" + _REDUCED
_ADJACENT_KEYHOLE = "Inside the protected zone of {0} on adjacent channel {1}, {2:.1f} km away."
_KEYHOLE_RELATIONS = ((_CO_CHANNEL, _KEYHOLE), (_ADJACENT, _ADJACENT_KEYHOLE))


@dataclass(slots=True, eq=False)
class TemporaryKeyholeZone(KeyholeZone):
    """The keyhole of a temporary link, which applies only while the link is in use (15.712(c))."""

    timetable: Timetable

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        # A bare super() does not work in a dataclass that has slots.
        reasons = KeyholeZone.restrict(self, offset, enquiry)
        if not reasons:
            return _NO_REASONS
        spans = self.timetable.around(enquiry.window)
        if not spans:
            return _NO_REASONS
        when = f" It is in use {_describe_spans(spans, self.timetable)}."
        # A power limit applies to the whole window, since an answer has one power for a channel.
        return [
            replace(
                reason,
                template=reason.template + when,
                occupies=False,
                spans=None if reason.max_eirp_dbm else spans,
            )
            for reason in reasons
        ]
