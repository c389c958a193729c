"""What licensed microphones and event venues share: places, channels and times, for a year."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import combinations, pairwise
from typing import Any

from dateutil.relativedelta import relativedelta
from rest_framework import serializers

from protection.channels import TV_CHANNELS
from protection.engine import Engine
from protection.geodesy import Position, distance_km
from protection.jurisdiction import time_zone_at
from protection.schedules import Span
from protection.shapes import shape_of
from protection.zones import MicrophoneZone
from registrations.core.errors import InvalidError
from registrations.core.fields import (
    Channel,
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
    require_valid_repeats,
    spans_from,
    timetable_of,
)

# The certified administrators' figures; the order sets none.
MAX_POINTS, MAX_QUADRILATERALS, MAX_SIDE_KM = 25, 4, 3.0
# The order means one facility at well-defined times. Past these, a registration is reviewed.
_ONE_FACILITY_KM = 10.0
_MOST_CHANNELS, _MOST_OF_THE_TIME = 0.75, 0.9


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
        help_text="Each is its four corners. Give these or points.",
    )
    channels = _list_of(Channel(), 100, allow_empty=False)
    schedule = schedule_field(EventFields())

    def validate_channels(self, channels: list[int]) -> list[int]:
        require_tv_channels(*channels)
        return sorted(set(channels))

    def validate(self, attrs: Record) -> Record:
        if bool(attrs.get("points")) == bool(attrs.get("quadrilaterals")):
            message = "Say where the microphones are used: give points or quadrilaterals, not both."
            raise serializers.ValidationError({"points": message})
        return {name: value for name, value in attrs.items() if value}


class StoredSiteFields(SiteFields):
    schedule = schedule_field(StoredEventFields())
    time_zone = TimeZone()
    expires = Instant()


def outlines_of(record: Record) -> list[list[Position]]:
    """A point is an outline of one position."""
    groups = record.get("quadrilaterals") or [[point] for point in record["points"]]
    return [[position_of(corner) for corner in group] for group in groups]


def check_site(fields: Record) -> list[Position]:
    """Every position of a site that is in the United States, with no side too long."""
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


def _require_short_sides(corners: list[Position], field: str) -> None:
    longest_km = max(distance_km(*side) for side in pairwise([*corners, corners[0]]))
    if longest_km > MAX_SIDE_KM:
        raise InvalidError(
            f"A side of this area is {longest_km:.2f} km long; the limit is {MAX_SIDE_KM:g} km. "
            f"Cover the site with up to {MAX_QUADRILATERALS} smaller areas.",
            field=field,
            code="side_too_long",
        )


def _doubts_about_places(positions: list[Position]) -> list[Flag]:
    spread_km = max((distance_km(*pair) for pair in combinations(positions, 2)), default=0)
    if spread_km <= _ONE_FACILITY_KM:
        return []
    detail = f"Its places are up to {spread_km:.0f} km apart, which is not one facility."
    return [flag(FlagCode.POINTS_FAR_APART, detail)]


def _doubts_about_times(channels: list[int], spans: list[Span]) -> list[Flag]:
    in_use = sum((span.end - span.start for span in spans), timedelta())
    if in_use < _MOST_OF_THE_TIME * max(spans[-1].end - spans[0].start, timedelta(days=7)):
        return []
    detail = f"It closes {len(channels)} channels nearly round the clock."
    return [flag(FlagCode.ROUND_THE_CLOCK, detail)]


class MicrophoneSite(Kind):
    term = relativedelta(years=1)
    licensed = True

    def check(self, fields: Record, circumstances: CheckContext) -> Checked:
        positions = check_site(fields)
        zone = time_zone_at(positions[0])
        fields |= {"time_zone": zone.key, "schedule": in_local_time(fields["schedule"], zone)}
        timetable = timetable_of(fields, circumstances.expires)
        require_valid_repeats(timetable)
        if not timetable.is_used_after(circumstances.now):
            raise InvalidError(
                "None of these times falls between now and the registration's expiry on "
                f"{timetable.expires.astimezone(zone):%d %B %Y}, so nothing would be protected. "
                f"Times without an offset are local to the site ({zone.key}).",
                field="schedule",
                code="nothing_to_protect",
            )
        flags = _doubts_about_places(positions)
        if len(fields["channels"]) >= _MOST_CHANNELS * len(TV_CHANNELS):
            spans = spans_from(timetable, circumstances.now)
            flags += _doubts_about_times(fields["channels"], spans)
        return Checked(fields, flags)

    def positions(self, record: Record) -> Sequence[Position]:
        return [position for outline in outlines_of(record) for position in outline]

    def require_usable(self, record: Record) -> None:
        require_valid_repeats(timetable_of(record))
        for outline in outlines_of(record):
            _require_short_sides(outline, "quadrilaterals")

    def merged(self, record: Record, changes: Record) -> Record:
        if changes.get("points") or changes.get("quadrilaterals"):
            record = record | {"points": None, "quadrilaterals": None}
        # A venue's counts are replaced whole, or a channel could never be dropped.
        return super().merged(record, changes) | {
            name: changes[name] for name in changes.keys() & {"microphones"}
        }

    def zones(self, record: Record, engine: Engine) -> Sequence[MicrophoneZone]:
        source, channels = source_of(record), tuple(record["channels"])
        timetable, licensed = timetable_of(record), self.licensed
        return [
            MicrophoneZone(source, shape_of(outline), channels, timetable, licensed)
            for outline in outlines_of(record)
        ]
