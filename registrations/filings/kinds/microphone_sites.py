"""The base of the two kinds that protect wireless microphones: licensed ones, and venues.

Both close a list of channels around some points or areas, on a schedule, for up to a year.
"""

from collections.abc import Sequence
from datetime import timedelta
from itertools import combinations, pairwise
from typing import Any

import shapely
from dateutil.relativedelta import relativedelta
from rest_framework import serializers
from shapely.geometry.base import BaseGeometry

from protection.channels import TV_CHANNELS
from protection.engine import Engine
from protection.geodesy import Position, distance_km
from protection.jurisdiction import time_zone_at
from protection.schedules import Span, Timetable
from protection.shapes import shape_of
from protection.zones import MicrophoneZone
from registrations.core.errors import InvalidError
from registrations.core.fields import (
    Channel,
    FrequenciesField,
    Instant,
    PositionFields,
    Record,
    Text,
    TimeZone,
    position_of,
    require_tv_channels,
)
from registrations.filings.fields import (
    EventFields,
    RegistrationFields,
    StoredEventFields,
    given_fields,
    schedule_field,
)
from registrations.filings.kinds.base import (
    CheckContext,
    Checked,
    Kind,
    domestic_position,
    source_of,
)
from registrations.filings.validation.flags import Flag, FlagCode, flag
from registrations.filings.validation.schedules import (
    in_local_time,
    keeping_clock_times,
    require_valid_repeats,
    spans_from,
    timetable_of,
)

# The Commission's order sets no limits. These are the ones that the certified administrators used.
MAX_POINTS = 25
MAX_QUADRILATERALS = 4
MAX_SIDE_KM = 3.0
# The order expects one facility, used at well-defined times. A registration is flagged if its
# places are farther apart than this, or if it takes these shares of both the channels and the time.
_ONE_FACILITY_KM = 10.0
_MOST_CHANNELS = 0.75
_MOST_OF_THE_TIME = 0.9


def _list_of(child: Any, longest: int, **options: Any) -> serializers.ListField:
    return serializers.ListField(child=child, max_length=longest, **options)


class SiteFields(RegistrationFields):
    venue = Text(required=False, allow_blank=True, allow_null=True)
    points = _list_of(PositionFields(), MAX_POINTS, required=False, allow_null=True)
    quadrilaterals = _list_of(
        _list_of(PositionFields(), 4, min_length=4),
        MAX_QUADRILATERALS,
        required=False,
        allow_null=True,
        help_text="Areas, each given as its four corners. Give either these or points.",
    )
    channels = _list_of(Channel(), 100, required=False, help_text="Needed without frequencies.")
    frequencies = FrequenciesField()
    schedule = schedule_field(EventFields())

    def validate_channels(self, channels: list[int]) -> list[int]:
        require_tv_channels(*channels)
        return sorted(set(channels))

    def validate(self, attrs: Record) -> Record:
        if bool(attrs.get("points")) == bool(attrs.get("quadrilaterals")):
            message = "Say where the microphones are used: give points or quadrilaterals, not both."
            raise serializers.ValidationError({"points": message})
        if frequencies := attrs.pop("frequencies", None):
            attrs["channels"] = sorted({*attrs.get("channels", ()), *frequencies.channels})
        if not attrs.get("channels"):
            raise serializers.ValidationError(
                {"channels": "Give at least one channel or frequency."},
                code="empty" if "channels" in attrs else "required",
            )
        return given_fields(self, attrs)


class StoredSiteFields(SiteFields):
    channels = _list_of(Channel(), 100, allow_empty=False)
    frequencies = None  # type: ignore[assignment]
    schedule = schedule_field(StoredEventFields())
    time_zone = TimeZone()
    expires = Instant()


def outlines_of(record: Record) -> list[tuple[Position, ...]]:
    """Return the corners of each of the site's places. A point has a single corner."""
    groups = record.get("quadrilaterals") or [[point] for point in record["points"]]
    return [tuple(map(position_of, group)) for group in groups]


def _polygon_of(corners: Sequence[Position]) -> BaseGeometry:
    """Return the quadrilateral, or its convex hull if the corners are out of order."""
    polygon = shapely.Polygon([(corner.longitude, corner.latitude) for corner in corners])
    return polygon if polygon.is_valid else polygon.convex_hull


def check_site(fields: Record) -> list[Position]:
    """Return all the site's positions.

    Raise `InvalidError` if one is outside the United States, or if a side of an area is too long.
    """
    positions = [
        domestic_position(point, f"points.{row}")
        for row, point in enumerate(fields.get("points", ()))
    ]
    for row, quadrilateral in enumerate(fields.get("quadrilaterals", ())):
        field = f"quadrilaterals.{row}"
        corners = [domestic_position(corner, field) for corner in quadrilateral]
        _require_short_sides(corners, field)
        positions += corners
    return positions


def _require_short_sides(corners: Sequence[Position], field: str) -> None:
    longest_km = max(distance_km(*side) for side in pairwise([*corners, corners[0]]))
    if longest_km > MAX_SIDE_KM:
        raise InvalidError(
            f"A side of this area is {longest_km:.2f} km long; the limit is {MAX_SIDE_KM:g} km. "
            f"Cover the site with up to {MAX_QUADRILATERALS} smaller areas.",
            field=field,
            code="side_too_long",
        )


def _spread_flags(positions: list[Position]) -> list[Flag]:
    """Flag places that are too far apart to be one facility."""
    spread_km = max((distance_km(*pair) for pair in combinations(positions, 2)), default=0)
    if spread_km <= _ONE_FACILITY_KM:
        return []
    detail = f"Its places are up to {spread_km:.0f} km apart, which is not one facility."
    return [flag(FlagCode.POINTS_FAR_APART, detail)]


def _round_the_clock_flags(channels: list[int], spans: list[Span]) -> list[Flag]:
    """Flag a schedule that is in use nearly all the time, measured over at least a week."""
    in_use = sum((span.end - span.start for span in spans), timedelta())
    period = max(spans[-1].end - spans[0].start, timedelta(days=7))
    if in_use < _MOST_OF_THE_TIME * period:
        return []
    detail = f"It closes {len(channels)} channels nearly round the clock."
    return [flag(FlagCode.ROUND_THE_CLOCK, detail)]


class MicrophoneSite(Kind):
    term = relativedelta(years=1)
    # False for a venue, whose microphones are unlicensed.
    licensed = True

    def check(self, fields: Record, context: CheckContext) -> Checked:
        positions = check_site(fields)
        zone = time_zone_at(positions[0])
        fields |= {"time_zone": zone.key, "schedule": in_local_time(fields["schedule"], zone)}
        timetable = timetable_of(fields, context.expires)
        require_valid_repeats(timetable)
        if not timetable.is_used_after(context.now):
            raise InvalidError(
                "None of these times falls between now and the registration's expiry on "
                f"{timetable.expires.astimezone(zone):%d %B %Y}, so nothing would be protected. "
                f"Times without an offset are local to the site ({zone.key}).",
                field="schedule",
                code="nothing_to_protect",
            )
        flags = _spread_flags(positions)
        if len(fields["channels"]) >= _MOST_CHANNELS * len(TV_CHANNELS):
            spans = spans_from(timetable, context.now)
            flags += _round_the_clock_flags(fields["channels"], spans)
        return Checked(fields, flags)

    def positions(self, record: Record) -> Sequence[Position]:
        return [position for outline in outlines_of(record) for position in outline]

    def outlines(self, record: Record) -> Sequence[tuple[Position, ...]]:
        return outlines_of(record)

    def geometry(self, record: Record) -> BaseGeometry:
        if "quadrilaterals" not in record:
            return super().geometry(record)
        areas = [_polygon_of(outline) for outline in outlines_of(record)]
        combined = areas[0] if len(areas) == 1 else shapely.GeometryCollection(areas)
        return shapely.orient_polygons(combined)

    def timetable(self, record: Record) -> Timetable:
        return timetable_of(record)

    def require_usable(self, record: Record) -> None:
        require_valid_repeats(timetable_of(record))
        for outline in outlines_of(record):
            _require_short_sides(outline, "quadrilaterals")

    def merge_changes(self, record: Record, changes: Record) -> Record:
        # New places replace the old ones, whether those were points or quadrilaterals.
        if changes.get("points") or changes.get("quadrilaterals"):
            record = record | {"points": None, "quadrilaterals": None}
        # New frequencies replace the old channels.
        if changes.get("frequencies"):
            record = record | {"channels": []}
        return super().merge_changes(record, changes)

    def reconcile(self, fields: Record, record: Record) -> Record:
        return keeping_clock_times(fields, record, self.positions(fields)[0])

    def zones(self, record: Record, engine: Engine) -> Sequence[MicrophoneZone]:
        source = source_of(record)
        channels = tuple(record["channels"])
        timetable = timetable_of(record)
        return [
            MicrophoneZone(source, shape_of(outline), channels, timetable, self.licensed)
            for outline in outlines_of(record)
        ]
