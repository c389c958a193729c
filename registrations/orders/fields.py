"""The serializers that validate the terms of each kind of order.

The `areas` module is imported only where it is used, because it loads numpy and shapely.
"""

from datetime import datetime
from typing import Any

from rest_framework import serializers

from protection.channels import RADIO_ASTRONOMY_CHANNEL
from protection.schedules import earliest_instant, latest_instant
from registrations.core.fields import Fields, Moment, Record, Text, require_tv_channels
from registrations.core.timestamps import stamp
from registrations.equipment.models import FCC_ID, tidy_fcc_id
from registrations.journal.published import RecordId
from registrations.proceedings.models import VerdictFields


class _Area(serializers.DictField):
    """A GeoJSON Polygon or MultiPolygon, bare or in features, stored as one bare geometry."""

    def to_internal_value(self, data: Any) -> Record:
        from registrations.orders.areas import parse_area

        return parse_area(data)


class DirectiveFields(Fields):
    kind = Text(40)
    reference = Text(help_text="The reference of the Commission's written direction. It is public.")


class NoChannelsFields(DirectiveFields):
    """A directive that gives no channels to a device model, or to one device."""

    fcc_id = Text(32)
    serial_number = Text(
        64,
        required=False,
        allow_blank=True,
        allow_null=True,
        help_text="Leave it out to bar the whole model.",
    )

    def validate_fcc_id(self, typed: str) -> str:
        fcc_id = tidy_fcc_id(typed)
        if not FCC_ID.fullmatch(fcc_id):
            raise serializers.ValidationError(f"“{typed}” is not an FCC ID.")
        return fcc_id

    def validate(self, attrs: Record) -> Record:
        # A blank or null serial number means the same as none, so it is not stored.
        return {name: value for name, value in attrs.items() if value}


class RemoveFields(DirectiveFields):
    """A directive that removes a registration."""

    registration = RecordId()


class BarPartyFields(RemoveFields):
    """A directive that holds every later filing by the organization that owns a registration."""


class HideDetailsFields(RemoveFields):
    """A directive that hides the personal details of a removed registration from the public."""


class CloseChannelsFields(DirectiveFields):
    """A directive that closes channels in an area."""

    channels = serializers.ListField(
        child=serializers.IntegerField(), max_length=100, allow_empty=False
    )
    area = _Area(help_text="A GeoJSON Polygon or MultiPolygon.")
    start = Moment(
        required=False,
        allow_null=True,
        help_text="The area's local time, or a time with an offset.",
    )
    end = Moment(
        required=False,
        allow_null=True,
        help_text="Leave it out to close the channels until the directive is lifted.",
    )

    def validate_channels(self, channels: list[int]) -> list[int]:
        # Channel 37 is allowed, because a peer's edition of the rule may offer it to devices.
        require_tv_channels(*set(channels) - {RADIO_ASTRONOMY_CHANNEL})
        return sorted(set(channels))

    def validate(self, attrs: Record) -> Record:
        from registrations.orders.areas import time_zone_of

        zone = time_zone_of(attrs["area"])
        # An ambiguous local time is read in the way that makes the closure longer.
        for name, local_to_instant in (("start", earliest_instant), ("end", latest_instant)):
            if typed := attrs.pop(name, None):
                moment = datetime.fromisoformat(typed)
                attrs[name] = stamp(moment if moment.tzinfo else local_to_instant(moment, zone))
        if "start" in attrs and "end" in attrs and attrs["end"] <= attrs["start"]:
            raise serializers.ValidationError({"end": "The end must come after the start."})
        return attrs


class LiftFields(Fields):
    """An order that lifts a directive."""

    kind = Text(40)
    directive = RecordId()
    reason = Text(500, allow_blank=True)


class DecideFields(VerdictFields):
    """An order that grants or denies the request in a proceeding."""

    kind = Text(40)
    proceeding = RecordId()
