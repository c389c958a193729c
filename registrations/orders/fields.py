"""What each kind of order says."""

from datetime import datetime
from typing import Any

import numpy as np
import shapely
from rest_framework import serializers
from shapely.geometry import mapping, shape
from shapely.geometry.base import BaseGeometry

from protection.channels import RADIO_ASTRONOMY_CHANNEL
from protection.geodesy import Position
from protection.jurisdiction import reaches_united_states, time_zone_at
from protection.schedules import earliest_instant, latest_instant
from registrations.core.fields import Fields, Moment, Record, Text, require_tv_channels
from registrations.core.timestamps import stamp
from registrations.equipment.models import FCC_ID, tidy_fcc_id
from registrations.journal.published import RecordId
from registrations.proceedings.models import VerdictFields

MAX_VERTICES = 10_000


class _Area(serializers.DictField):
    """A GeoJSON Polygon or MultiPolygon, bare or in features, kept as one bare geometry."""

    def to_internal_value(self, data: Any) -> Record:
        try:
            parts = _polygons(data)
        except (shapely.errors.ShapelyError, *_MALFORMED):
            parts = []
        if not parts or any(part.is_empty or "Polygon" not in part.geom_type for part in parts):
            raise serializers.ValidationError("Give a GeoJSON Polygon or MultiPolygon.")
        vertices = shapely.get_coordinates(parts)
        if len(vertices) > MAX_VERTICES:
            raise serializers.ValidationError(f"An area has up to {MAX_VERTICES:,} vertices.")
        if not (abs(vertices) <= (180, 90)).all():
            raise serializers.ValidationError(
                "A GeoJSON position is longitude, then latitude, in degrees. Are they swapped?"
            )
        if fault := next((shapely.is_valid_reason(p) for p in parts if not p.is_valid), None):
            raise serializers.ValidationError(f"The outline is not a simple ring: {fault}.")
        area = parts[0] if len(parts) == 1 else shapely.union_all(parts)
        if not reaches_united_states(area):
            raise serializers.ValidationError(
                "This area is outside the United States. West longitudes are negative."
            )
        return {"type": area.geom_type, "coordinates": _lists(mapping(area)["coordinates"])}


_MALFORMED = (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError)


def _polygons(data: Any) -> list[BaseGeometry]:
    features = data["features"] if data["type"] == "FeatureCollection" else [data]
    with np.errstate(invalid="ignore"):
        return [shapely.force_2d(shape(each.get("geometry", each))) for each in features]


def _lists(nested: Any) -> Any:
    return [_lists(each) for each in nested] if isinstance(nested, list | tuple) else nested


class DirectiveFields(Fields):
    kind = Text(40)
    reference = Text(help_text="Of the Commission's written direction. It is public.")


class NoChannelsFields(DirectiveFields):
    fcc_id = Text(32)
    serial_number = Text(
        64, required=False, allow_blank=True, allow_null=True, help_text="Or the whole model."
    )

    def validate_fcc_id(self, typed: str) -> str:
        if not FCC_ID.fullmatch(fcc_id := tidy_fcc_id(typed)):
            raise serializers.ValidationError(f"“{typed}” is not an FCC ID.")
        return fcc_id

    def validate(self, attrs: Record) -> Record:
        return {name: value for name, value in attrs.items() if value}


class RemoveFields(DirectiveFields):
    registration = RecordId()


class CloseChannelsFields(DirectiveFields):
    channels = serializers.ListField(
        child=serializers.IntegerField(), max_length=100, allow_empty=False
    )
    area = _Area(help_text="A GeoJSON Polygon or MultiPolygon.")
    start = Moment(required=False, allow_null=True, help_text="Local to the area, or with offset.")
    end = Moment(required=False, allow_null=True, help_text="Without one, until it is lifted.")

    def validate_channels(self, channels: list[int]) -> list[int]:
        # An edition may give devices channel 37, and an order is obeyed under any.
        require_tv_channels(*set(channels) - {RADIO_ASTRONOMY_CHANNEL})
        return sorted(set(channels))

    def validate(self, attrs: Record) -> Record:
        zone = time_zone_at(middle_of(attrs["area"]))
        for name, from_local in (("start", earliest_instant), ("end", latest_instant)):
            if typed := attrs.pop(name, None):
                moment = datetime.fromisoformat(typed)
                attrs[name] = stamp(moment if moment.tzinfo else from_local(moment, zone))
        if "end" in attrs and attrs["end"] <= attrs.get("start", ""):
            raise serializers.ValidationError({"end": "The end must come after the start."})
        return attrs


class LiftFields(Fields):
    kind = Text(40)
    directive = RecordId()
    reason = Text(500, allow_blank=True)


class DecideFields(VerdictFields):
    kind = Text(40)
    proceeding = RecordId()


def middle_of(area: Record) -> Position:
    point = shape(area).representative_point()
    return Position(point.y, point.x)
