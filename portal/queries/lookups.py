"""Read a channel look-up's parameters and format its answer, for the page, API and command."""

from datetime import datetime
from typing import Any

from django.utils import timezone
from rest_framework import serializers

from protection.answers import Answer, ChannelAnswer
from protection.channels import Slot
from protection.devices import Device
from protection.editions import DeviceClass, Edition
from protection.engine import Engine
from protection.errors import gaps_as_json
from protection.geodesy import Position
from protection.jurisdiction import OutsideJurisdictionError, time_zone_at
from protection.reasons import Reason
from protection.schedules import earliest_instant
from registrations.core.errors import InvalidError
from registrations.core.fields import Degrees, Fields, Moment, Number, read_fields
from registrations.core.timestamps import stamp
from registrations.parsing.positions import Axis


class PlaceFields(Fields):
    lat = Degrees(Axis.LATITUDE)
    lon = Degrees(Axis.LONGITUDE)


class LookupFields(PlaceFields):
    device = serializers.ChoiceField([kind.value for kind in DeviceClass], default="fixed")
    height = Number(
        min_value=0,
        max_value=10_000,
        required=False,
        help_text="A fixed device's antenna height, in meters above ground. The default is 30.",
    )
    serves_mode1 = serializers.BooleanField(
        default=False,
        help_text="Whether it talks to portable devices. That keeps a fixed device off the lower "
        "channels, and widens edition 2019's separations.",
    )
    at = Moment(
        required=False, help_text="The default is now. A time with no offset is local to the place."
    )


def look_up(engine: Engine, query: dict[str, Any], edition: Edition | None = None) -> Answer:
    """Validate a query and answer it, under this administrator's edition unless one is given."""
    edition = edition or engine.edition
    if reason := edition.left_out.get(str(query.get("device")).lower()):
        raise InvalidError(reason, field="device", code="later_amendment")
    given = {name: value for name, value in query.items() if value not in (None, "")}
    fields = read_fields(LookupFields, given)
    position = Position(fields["lat"], fields["lon"])
    height_m = fields.get("height", edition.usual_antenna_m)
    device = Device(DeviceClass(fields["device"]), height_m, serves_mode1=fields["serves_mode1"])
    at = datetime.fromisoformat(fields["at"]) if "at" in fields else timezone.now()
    if at.tzinfo is None:
        at = earliest_instant(at, time_zone_at(position))
    try:
        return engine.look_up(position, device, at.replace(microsecond=0), edition)
    except OutsideJurisdictionError as error:
        raise InvalidError(str(error), field="lat", code="outside_us") from None


def as_json(answer: Answer) -> dict[str, Any]:
    """Return an answer in the API's format."""
    haat_m = answer.ground_haat_m
    body: dict[str, Any] = {
        "edition": answer.edition,
        # Adding zero turns -0.0 into 0.0.
        "ground_haat_m": None if haat_m is None else round(haat_m, 1) + 0.0,
        "reserved": list(answer.reserved),
        "gaps": gaps_as_json(answer.gaps),
    }
    if answer.less_congested is not None:
        body["less_congested"] = list(answer.less_congested)
    # Nearly every span is the whole window, so its two ends are formatted only once.
    stamps = {moment: stamp(moment) for moment in answer.window}
    # The duplex gap has no channel number, so an answer that includes it gives every frequency.
    with_edges = any(channel.channel is None for channel in answer.channels)
    body["channels"] = [_channel(channel, stamps, with_edges) for channel in answer.channels]
    return body


def _channel(
    answer: ChannelAnswer, stamps: dict[datetime, str], with_edges: bool
) -> dict[str, Any]:
    return {
        "channel": answer.channel,
        **(_edges(answer.slot) if with_edges else {}),
        "available": answer.available,
        "max_eirp_dbm": answer.max_eirp_dbm,
        "reasons": [_reason(reason) for reason in answer.reasons],
        "schedule": [
            {
                "start": stamps.get(start) or stamp(start),
                "end": stamps.get(end) or stamp(end),
                "max_eirp_dbm": max_eirp_dbm,
            }
            for start, end, max_eirp_dbm in answer.schedule
        ],
    }


def _edges(slot: Slot) -> dict[str, int]:
    return {"lower_mhz": slot.lower_mhz, "upper_mhz": slot.upper_mhz}


def _reason(reason: Reason) -> dict[str, str]:
    return {"rule": reason.rule, "source": reason.source.name, "detail": reason.detail}
