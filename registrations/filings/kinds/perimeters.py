"""Medical telemetry, and 600 MHz licensees' areas (47 CFR 15.713(j)(10) and (11))."""

from collections.abc import Sequence
from datetime import date, datetime, time

from rest_framework import serializers

from protection.channels import RADIO_ASTRONOMY_CHANNEL
from protection.engine import Engine
from protection.geodesy import Position, distance_km
from protection.jurisdiction import in_united_states, time_zone_at
from protection.perimeters import TelemetryZone, WirelessZone
from protection.schedules import EARLIEST_YEAR, LATEST_YEAR
from protection.shapes import Area, cut_into_areas, outline_within
from protection.wireless_band import BLOCKS, DOWNLINK_MHZ, UPLINK_MHZ, affected_by
from registrations.core.errors import InvalidError
from registrations.core.fields import CallSign, Day, PositionFields, Record, Text, position_of
from registrations.filings.fields import PublicContactFields, RegistrationFields
from registrations.filings.kinds.base import (
    CheckContext,
    Checked,
    Kind,
    Summary,
    domestic_position,
    source_of,
)

MAX_CORNERS = 120
# About a square metre.
_LEAST_AREA_DEG = 1e-10


def _perimeter_field(least: int) -> serializers.ListField:
    count = f"Give from {least} to {MAX_CORNERS} corners, in order around it."
    return serializers.ListField(
        child=PositionFields(),
        min_length=least,
        max_length=MAX_CORNERS,
        error_messages=dict.fromkeys(("min_length", "max_length"), count),
    )


class TelemetryFields(RegistrationFields):
    contact = PublicContactFields()
    facility = Text(help_text="The name of the health care facility.")
    facility_address = Text(300)
    perimeter = _perimeter_field(3)


class LicenseeFields(RegistrationFields):
    call_sign = CallSign()
    blocks = serializers.ListField(
        child=serializers.ChoiceField(list(BLOCKS)),
        allow_empty=False,
        max_length=20,
        help_text="Each is protected in its uplink and its downlink.",
    )
    perimeter = _perimeter_field(8)
    commenced = Day(help_text="When it began to operate there, or will.")

    def validate_blocks(self, blocks: list[str]) -> list[str]:
        return sorted(set(blocks))

    def validate_commenced(self, day: str) -> str:
        if not EARLIEST_YEAR <= int(day[:4]) <= LATEST_YEAR:
            raise serializers.ValidationError(f"Give a year from {EARLIEST_YEAR} to {LATEST_YEAR}.")
        return day


def perimeter_of(record: Record) -> list[Position]:
    return list(map(position_of, record["perimeter"]))


class _Perimeter(Kind):
    # Ours, not the rule's: past it, a corner is a slip.
    widest_km: float

    def check(self, fields: Record, circumstances: CheckContext) -> Checked:
        # An outline may stray over a border or out to sea, but not all of it.
        if not any(map(in_united_states, perimeter_of(fields))):
            domestic_position(fields["perimeter"][0], "perimeter")
        self.require_usable(fields)
        return Checked(fields, [])

    def require_usable(self, record: Record) -> None:
        first, *others = corners = perimeter_of(record)
        km, number = max((distance_km(first, each), n) for n, each in enumerate(others, 2))
        if km > self.widest_km:
            raise InvalidError(
                f"Corner {number} is {km:,.0f} km from the first; the limit is {self.widest_km:,g} "
                "km. Check its digits and minus signs, or register the area in parts.",
                field="perimeter",
                code="too_wide",
            )
        if outline_within(corners).area < _LEAST_AREA_DEG:
            raise InvalidError("These corners enclose nothing.", field="perimeter", code="no_area")


class Wmts(_Perimeter):
    name = "wmts"
    label = "Medical telemetry (WMTS) facility"
    rule = "15.713(j)(11)"
    input_serializer = TelemetryFields
    record_serializer = TelemetryFields
    public_contact = (*Kind.public_contact, "email")
    widest_km = 20

    def zones(self, record: Record, engine: Engine) -> Sequence[TelemetryZone]:
        return [TelemetryZone(source_of(record), Area.within(perimeter_of(record)))]

    def positions(self, record: Record) -> Sequence[Position]:
        return perimeter_of(record)

    def summary(self, record: Record) -> Summary:
        title = f"Medical telemetry at {record['facility']}"
        return Summary(title, perimeter_of(record)[0], [RADIO_ASTRONOMY_CHANNEL], [])


class Licensee600(_Perimeter):
    name = "licensee_600mhz"
    label = "600 MHz licensee’s area"
    rule = "15.713(j)(10)"
    input_serializer = LicenseeFields
    record_serializer = LicenseeFields
    # 15.715(m)
    confidential = ("perimeter", "commenced")
    widest_km = 1500

    def zones(self, record: Record, engine: Engine) -> Sequence[WirelessZone]:
        corners, blocks = perimeter_of(record), record["blocks"]
        midnight = datetime.combine(date.fromisoformat(record["commenced"]), time())
        commenced = min(midnight.replace(tzinfo=zone) for zone in set(map(time_zone_at, corners)))
        terms = (affected_by(blocks, UPLINK_MHZ), affected_by(blocks, DOWNLINK_MHZ), commenced)
        pieces = cut_into_areas(outline_within(corners))
        return [WirelessZone(source_of(record), each, *terms) for each in pieces]

    def summary(self, record: Record) -> Summary:
        blocks, call_sign = record["blocks"], record["call_sign"]
        halves = (affected_by(blocks, start).co_channel for start in (DOWNLINK_MHZ, UPLINK_MHZ))
        title = f"600 MHz service of {call_sign}, block {', '.join(blocks)}"
        return Summary(title, None, [each for half in halves for each in half], [call_sign])
