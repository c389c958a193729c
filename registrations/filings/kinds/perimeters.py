"""The two kinds that are registered by their perimeter.

They are medical telemetry facilities (47 CFR 15.713(j)(11)) and the service areas of 600 MHz
licensees (15.713(j)(10)).
"""

from collections.abc import Sequence
from datetime import date, datetime, time

import shapely
from rest_framework import serializers
from shapely.geometry.base import BaseGeometry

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
from registrations.filings.fields import ProofFields, PublicContactFields, RegistrationFields
from registrations.filings.kinds.base import (
    CheckContext,
    Checked,
    Kind,
    Summary,
    domestic_position,
    source_of,
)

MAX_CORNERS = 120
# This is about one square metre.
_MIN_AREA_SQUARE_DEG = 1e-10


def _perimeter_field(min_corners: int) -> serializers.ListField:
    message = f"Give from {min_corners} to {MAX_CORNERS} corners, in order around it."
    return serializers.ListField(
        child=PositionFields(),
        min_length=min_corners,
        max_length=MAX_CORNERS,
        error_messages=dict.fromkeys(("min_length", "max_length"), message),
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
        help_text="The licensed blocks. Both the uplink and the downlink of each are protected.",
    )
    perimeter = _perimeter_field(8)
    commenced = Day(help_text="The date on which the licensee began, or will begin, to operate.")

    def validate_blocks(self, blocks: list[str]) -> list[str]:
        return sorted(set(blocks))

    def validate_commenced(self, day: str) -> str:
        if not EARLIEST_YEAR <= int(day[:4]) <= LATEST_YEAR:
            raise serializers.ValidationError(f"Give a year from {EARLIEST_YEAR} to {LATEST_YEAR}.")
        return day


class StoredLicenseeFields(LicenseeFields, ProofFields):
    pass


def perimeter_of(record: Record) -> list[Position]:
    return list(map(position_of, record["perimeter"]))


class PerimeterKind(Kind):
    """The base of the kinds whose record has a "perimeter": the corners of one area, in order."""

    # A corner that is farther than this from the first is taken for a typing mistake. The rule
    # itself sets no limit.
    max_width_km: float

    def check(self, fields: Record, context: CheckContext) -> Checked:
        # The outline may cross a border or a coast, but one corner must be in the United States.
        # If none is, the call below raises the usual error.
        if not any(map(in_united_states, perimeter_of(fields))):
            domestic_position(fields["perimeter"][0], "perimeter")
        self.require_usable(fields)
        return Checked(fields, [])

    def outlines(self, record: Record) -> Sequence[tuple[Position, ...]]:
        return [tuple(perimeter_of(record))]

    def require_usable(self, record: Record) -> None:
        corners = perimeter_of(record)
        km, number = max(
            (distance_km(corners[0], corner), number) for number, corner in enumerate(corners, 1)
        )
        if km > self.max_width_km:
            raise InvalidError(
                f"Corner {number} is {km:,.0f} km from the first; the limit is "
                f"{self.max_width_km:,g} km. Check its digits and minus signs, "
                "or register the area in parts.",
                field="perimeter",
                code="too_wide",
            )
        if outline_within(corners).area < _MIN_AREA_SQUARE_DEG:
            raise InvalidError("These corners enclose nothing.", field="perimeter", code="no_area")


class Wmts(PerimeterKind):
    name = "wmts"
    label = "Medical telemetry (WMTS) facility"
    rule = "15.713(j)(11)"
    input_serializer = TelemetryFields
    record_serializer = TelemetryFields
    public_contact = (*Kind.public_contact, "email")
    max_width_km = 20

    def zones(self, record: Record, engine: Engine) -> Sequence[TelemetryZone]:
        return [TelemetryZone(source_of(record), Area.within(perimeter_of(record)))]

    def positions(self, record: Record) -> Sequence[Position]:
        return perimeter_of(record)

    def geometry(self, record: Record) -> BaseGeometry:
        return shapely.orient_polygons(outline_within(perimeter_of(record)))

    def summary(self, record: Record) -> Summary:
        title = f"Medical telemetry at {record['facility']}"
        return Summary(title, perimeter_of(record)[0], [RADIO_ASTRONOMY_CHANNEL], [])


class Licensee600(PerimeterKind):
    name = "licensee_600mhz"
    label = "600 MHz licensee’s area"
    rule = "15.713(j)(10)"
    input_serializer = LicenseeFields
    record_serializer = StoredLicenseeFields
    # 15.715(m) keeps these out of the public database.
    confidential = ("perimeter", "commenced")
    # The area is secret and vast, so the public could not report a false one.
    needs_proof = True
    max_width_km = 1500

    def grows(self, record: Record, previous: Record, now: datetime) -> bool:
        starts_sooner = record["commenced"] < previous["commenced"]
        return bool(starts_sooner or super().grows(record, previous, now))

    def zones(self, record: Record, engine: Engine) -> Sequence[WirelessZone]:
        corners = perimeter_of(record)
        # Protection starts when the date begins in the earliest time zone of any corner.
        midnight = datetime.combine(date.fromisoformat(record["commenced"]), time())
        time_zones = {time_zone_at(corner) for corner in corners}
        commenced = min(midnight.replace(tzinfo=zone) for zone in time_zones)
        uplink = affected_by(record["blocks"], UPLINK_MHZ)
        downlink = affected_by(record["blocks"], DOWNLINK_MHZ)
        return [
            WirelessZone(source_of(record), area, uplink, downlink, commenced)
            for area in cut_into_areas(outline_within(corners))
        ]

    def summary(self, record: Record) -> Summary:
        blocks = record["blocks"]
        call_sign = record["call_sign"]
        downlink = affected_by(blocks, DOWNLINK_MHZ).co_channel
        uplink = affected_by(blocks, UPLINK_MHZ).co_channel
        title = f"600 MHz service of {call_sign}, block {', '.join(blocks)}"
        return Summary(title, None, [*downlink, *uplink], [call_sign])

    def confidential_areas(self, record: Record) -> Sequence[BaseGeometry]:
        if "perimeter" not in record:
            return ()
        return [outline_within(perimeter_of(record))]
