"""Licensed low power auxiliary stations, such as wireless microphones (47 CFR 15.713(h)(8))."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import combinations, pairwise
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from dateutil.relativedelta import relativedelta
from rest_framework import serializers

from protection.channels import TV_CHANNELS
from protection.directory import tidy_call_sign
from protection.engine import Engine
from protection.geodesy import Position, distance_km
from protection.jurisdiction import time_zone_at
from protection.schedules import ScheduleError, Span, Timetable
from protection.shapes import shape_of
from protection.zones import MicrophoneZone
from registrations.errors import InvalidError
from registrations.filings.fields import (
    EventFields,
    Instant,
    PositionFields,
    Record,
    RegistrationFields,
    StoredEventFields,
    Text,
    position_of,
)
from registrations.filings.flags import Flag
from registrations.filings.kinds.base import (
    Checked,
    Circumstances,
    Kind,
    Summary,
    domestic_position,
    source_of,
)
from registrations.filings.timetables import in_local_time, timetable_of

# The certified administrators' figures; the order sets none.
MAX_POINTS, MAX_QUADRILATERALS, MAX_SIDE_KM = 25, 4, 3.0
MAX_EVENTS = 400
# The order means one facility at well-defined times. Past these, a registration is reviewed.
_ONE_FACILITY_KM = 10.0
_MOST_CHANNELS, _MOST_OF_THE_TIME = 0.75, 0.9


def _list_of(child: Any, longest: int, **options: Any) -> serializers.ListField:
    return serializers.ListField(child=child, max_length=longest, **options)


class LicensedLpasFields(RegistrationFields):
    call_sign = Text(30, help_text="Of the Part 74 licence, or of the broadcast station.")
    venue = Text(required=False, allow_blank=True, allow_null=True)
    points = _list_of(PositionFields(), MAX_POINTS, required=False, allow_null=True)
    quadrilaterals = _list_of(
        _list_of(PositionFields(), 4, min_length=4),
        MAX_QUADRILATERALS,
        required=False,
        allow_null=True,
        help_text="Each is its four corners. Give these or points.",
    )
    channels = _list_of(serializers.IntegerField(), 100, allow_empty=False)
    schedule = _list_of(
        EventFields(),
        MAX_EVENTS,
        allow_empty=False,
        error_messages={"empty": "Give at least one time when the microphones are used."},
    )

    def validate_call_sign(self, typed: str) -> str:
        call_sign = tidy_call_sign(typed)
        if not re.fullmatch(r"[A-Z0-9][A-Z0-9()-]{2,}", call_sign):
            raise serializers.ValidationError(
                f"“{typed}” is not a call sign. Give that of your licence or broadcast station."
            )
        return call_sign

    def validate_channels(self, channels: list[int]) -> list[int]:
        if wrong := [str(channel) for channel in channels if channel not in TV_CHANNELS]:
            raise serializers.ValidationError(
                f"Channel {', '.join(wrong)} cannot be registered. Use TV channels 2 to 51, "
                "except 37, which is kept for radio astronomy and medical telemetry."
            )
        return sorted(set(channels))

    def validate(self, attrs: Record) -> Record:
        if bool(attrs.get("points")) == bool(attrs.get("quadrilaterals")):
            message = "Say where the microphones are used: give points or quadrilaterals, not both."
            raise serializers.ValidationError({"points": message})
        return {name: value for name, value in attrs.items() if value}


class StoredLicensedLpasFields(LicensedLpasFields):
    schedule = _list_of(StoredEventFields(), MAX_EVENTS, allow_empty=False)
    time_zone = Text(64)
    expires = Instant()

    def validate_time_zone(self, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise serializers.ValidationError(f"“{name}” is not a known time zone.") from None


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


def _spans(timetable: Timetable, now: datetime) -> list[Span]:
    try:
        return timetable.during(Span(now, timetable.expires))
    except ScheduleError as error:
        raise InvalidError(str(error), field="schedule", code="bad_repeat") from None


def _doubts(positions: list[Position], channels: list[int], spans: list[Span]) -> list[Flag]:
    flags = []
    spread_km = max((distance_km(*pair) for pair in combinations(positions, 2)), default=0)
    if spread_km > _ONE_FACILITY_KM:
        detail = f"Its places are up to {spread_km:.0f} km apart, which is not one facility."
        flags.append(Flag(code="points_far_apart", detail=detail))
    in_use = sum((span.end - span.start for span in spans), timedelta())
    whole = max(spans[-1].end - spans[0].start, timedelta(days=7))
    if len(channels) >= _MOST_CHANNELS * len(TV_CHANNELS) and in_use >= _MOST_OF_THE_TIME * whole:
        detail = f"It closes {len(channels)} channels nearly round the clock."
        flags.append(Flag(code="round_the_clock", detail=detail))
    return flags


class LicensedLpas(Kind):
    name = "licensed_lpas"
    label = "Licensed wireless microphones"
    rule = "15.713(h)(8)"
    sent = LicensedLpasFields
    stored = StoredLicensedLpasFields
    term = relativedelta(years=1)

    def check(self, fields: Record, circumstances: Circumstances) -> Checked:
        positions = check_site(fields)
        zone = time_zone_at(positions[0])
        fields |= {"time_zone": zone.key, "schedule": in_local_time(fields["schedule"], zone)}
        timetable = timetable_of(fields, circumstances.expires)
        if not (spans := _spans(timetable, circumstances.now)):
            raise InvalidError(
                "None of these times falls between now and the registration's expiry on "
                f"{timetable.expires.astimezone(zone):%d %B %Y}, so nothing would be protected. "
                f"Times without an offset are local to the site ({zone.key}).",
                field="schedule",
                code="nothing_to_protect",
            )
        flags = _doubts(positions, fields["channels"], spans)
        stations = list(circumstances.engine.directory.matching(fields["call_sign"]))
        if len(stations) == 1:
            fields["call_sign"] = stations[0]
        elif not stations:
            detail = (
                f"{fields['call_sign']} is not a loaded TV station, and has not been checked "
                "against the Commission's microphone licences."
            )
            flags.append(Flag(code="unverified_call_sign", detail=detail))
        return Checked(fields, flags)

    def require_usable(self, record: Record) -> None:
        timetable = timetable_of(record)
        _spans(timetable, timetable.expires)
        for outline in outlines_of(record):
            _require_short_sides(outline, "quadrilaterals")

    def merged(self, record: Record, changes: Record) -> Record:
        if changes.get("points") or changes.get("quadrilaterals"):
            record = record | {"points": None, "quadrilaterals": None}
        return super().merged(record, changes)

    def zones(self, record: Record, engine: Engine) -> Sequence[MicrophoneZone]:
        source, channels = source_of(record), tuple(record["channels"])
        timetable = timetable_of(record)
        return [
            MicrophoneZone(source, shape_of(outline), channels, timetable, engine.edition)
            for outline in outlines_of(record)
        ]

    def summary(self, record: Record) -> Summary:
        venue, call_sign = record.get("venue"), record["call_sign"]
        title = f"Microphones at {venue}" if venue else f"Microphones of {call_sign}"
        return Summary(title, outlines_of(record)[0][0], record["channels"], [call_sign])
