"""The look-up as the API, the command and the page all ask it and show it."""

from datetime import datetime
from typing import Any

from django.utils import timezone
from rest_framework import serializers

from protection.answers import Answer
from protection.channels import Slot
from protection.devices import Device
from protection.editions import DeviceClass, Edition
from protection.engine import Engine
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
        help_text="A fixed device's antenna, in meters above ground. 30 by default.",
    )
    serves_mode1 = serializers.BooleanField(
        default=False, help_text="Whether it talks to Mode I devices. Edition 2019 then asks more."
    )
    at = Moment(required=False, help_text="Now by default. Local to the place without an offset.")


def look_up(engine: Engine, query: dict[str, Any], edition: Edition | None = None) -> Answer:
    edition = edition or engine.edition
    if reason := edition.left_out.get(str(query.get("device")).lower()):
        raise InvalidError(reason, field="device", code="later_amendment")
    asked = read_fields(LookupFields, {k: v for k, v in query.items() if v not in (None, "")})
    position, height_m = (
        Position(asked["lat"], asked["lon"]),
        asked.get("height", edition.usual_antenna_m),
    )
    device = Device(DeviceClass(asked["device"]), height_m, serves_mode1=asked["serves_mode1"])
    at = datetime.fromisoformat(asked["at"]) if "at" in asked else timezone.now()
    if at.tzinfo is None:
        at = earliest_instant(at, time_zone_at(position))
    try:
        return engine.look_up(position, device, at.replace(microsecond=0), edition)
    except OutsideJurisdictionError as error:
        raise InvalidError(str(error), field="lat", code="outside_us") from None


def as_json(answer: Answer) -> dict[str, Any]:
    haat_m = answer.ground_haat_m
    # Nearly every span is the whole window.
    stamps = {moment: stamp(moment) for moment in answer.window}
    # Wherever a channel's number does not tell them all.
    with_edges = any(each.channel is None for each in answer.channels)
    congestion = (
        {} if answer.less_congested is None else {"less_congested": list(answer.less_congested)}
    )
    return {
        "edition": answer.edition,
        "ground_haat_m": None if haat_m is None else round(haat_m, 1) + 0.0,
        "reserved": list(answer.reserved),
        **congestion,
        "channels": [
            {
                "channel": each.channel,
                **(_edges(each.slot) if with_edges else {}),
                "available": each.available,
                "max_eirp_dbm": each.max_eirp_dbm,
                "reasons": [_reason(reason) for reason in each.reasons],
                "schedule": [
                    {
                        "start": stamps.get(start) or stamp(start),
                        "end": stamps.get(end) or stamp(end),
                        "max_eirp_dbm": max_eirp_dbm,
                    }
                    for start, end, max_eirp_dbm in each.schedule
                ],
            }
            for each in answer.channels
        ],
    }


def _edges(slot: Slot) -> dict[str, int]:
    return {"lower_mhz": slot.lower_mhz, "upper_mhz": slot.upper_mhz}


def _reason(reason: Reason) -> dict[str, str]:
    return {"rule": reason.rule, "source": reason.source.name, "detail": reason.detail}
