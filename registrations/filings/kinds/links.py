"""Temporary broadcast auxiliary links (47 CFR 15.712(c), 15.713(b)(2))."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from rest_framework import serializers

from protection.engine import Engine
from protection.facilities import bas_link
from protection.geodesy import Position, distance_km
from protection.jurisdiction import time_zone_at
from protection.schedules import Timetable, parse_rule
from protection.zones import KeyholeZone
from registrations.core.errors import InvalidError
from registrations.core.fields import (
    CallSign,
    Channel,
    FrequenciesField,
    Instant,
    PositionFields,
    Record,
    TimeZone,
    position_of,
    require_tv_channels,
)
from registrations.core.timestamps import stamp
from registrations.filings.fields import (
    EventFields,
    ProofFields,
    RegistrationFields,
    StoredEventFields,
    schedule_field,
)
from registrations.filings.kinds.base import (
    CheckContext,
    Checked,
    Kind,
    Summary,
    domestic_position,
    source_of,
)
from registrations.filings.validation.licensees import LINK_LICENCES
from registrations.filings.validation.schedules import (
    in_local_time,
    keeping_clock_times,
    require_valid_repeats,
    spans_from,
    timetable_of,
)
from registrations.parsing.channels import describe_channels

# The Commission's order sets no limit. This is the one that the certified administrators used.
MAX_HOURS = 720
# A shorter link has no direction, and a longer one is beyond any horizon.
_SHORTEST_KM = 0.01
_LONGEST_KM = 400
# Looking this far past the limit finds the next occurrence of even a yearly repeat.
_LOOK_AHEAD = timedelta(days=367)


class TemporaryBasFields(RegistrationFields):
    call_sign = CallSign(help_text="The call sign of the link, or of the broadcast station.")
    location = PositionFields(help_text="The position of the receiver.")
    transmitter = PositionFields()
    channel = Channel(
        required=False, validators=[require_tv_channels], help_text="Needed without frequencies."
    )
    frequencies = FrequenciesField()
    schedule = schedule_field(EventFields())

    def validate(self, attrs: Record) -> Record:
        if frequencies := attrs.pop("frequencies", None):
            attrs.setdefault("channel", frequencies.channels[0])
            channels = {attrs["channel"], *frequencies.channels}
            if len(channels) > 1:
                detail = (
                    f"A link has one channel, and this has {describe_channels(channels)}. "
                    "Register each one separately."
                )
                raise serializers.ValidationError({"frequencies": detail})
        if "channel" not in attrs:
            detail = "Give the link's channel, or its frequency."
            raise serializers.ValidationError({"channel": detail}, code="required")
        return attrs


class StoredTemporaryBasFields(TemporaryBasFields, ProofFields):
    channel = Channel(validators=[require_tv_channels])
    frequencies = None  # type: ignore[assignment]
    schedule = schedule_field(StoredEventFields())
    time_zone = TimeZone()
    expires = Instant()


def _require_plausible_length(receiver: Position, transmitter: Position) -> None:
    length_km = distance_km(receiver, transmitter)
    if length_km < _SHORTEST_KM:
        fault = "is at the receiver, so the link has no direction"
    elif length_km > _LONGEST_KM:
        fault = f"is {length_km:,.0f} km from the receiver, beyond the reach of any link"
    else:
        return
    raise InvalidError(
        f"The transmitter {fault}. Check both positions.", field="transmitter", code="no_path"
    )


def _without_endless_repeat(event: Record) -> Record:
    has_end = "rrule" in event and parse_rule(event["rrule"]).keys() & {"COUNT", "UNTIL"}
    return event if has_end else event | {"rrule": ""}


def _expiry(fields: Record) -> datetime:
    """Return the end of the link's last use.

    A repeat without an end is cut off at `MAX_HOURS`. Any other use past that limit is refused.
    """
    events = fields["schedule"]
    first = min(datetime.fromisoformat(event["start"]) for event in events)
    limit = first + timedelta(hours=MAX_HOURS)
    finite_events = [_without_endless_repeat(event) for event in events]
    timetable = timetable_of(fields | {"schedule": finite_events}, limit + _LOOK_AHEAD)
    last_end = max(datetime.fromisoformat(event["end"]) for event in events)
    if spans_from(timetable, limit) or last_end > limit:
        raise InvalidError(
            f"A temporary link lasts up to {MAX_HOURS} hours from its first start, so this one "
            f"must end by {limit.astimezone(timetable.zone):%d %B %Y, %H:%M %Z}. "
            "Register any later use separately.",
            field="schedule",
            code="too_long",
        )
    spans = spans_from(timetable_of(fields, limit), first)
    if not spans:
        raise InvalidError("Every date is left out.", field="schedule", code="nothing_to_protect")
    return spans[-1].end


class TemporaryBas(Kind):
    name = "temporary_bas"
    label = "Temporary broadcast auxiliary link"
    rule = "15.712(c)"
    input_serializer = TemporaryBasFields
    record_serializer = StoredTemporaryBasFields
    licences = LINK_LICENCES

    def check(self, fields: Record, context: CheckContext) -> Checked:
        receiver = domestic_position(fields["location"], "location")
        _require_plausible_length(receiver, position_of(fields["transmitter"]))
        zone = time_zone_at(receiver)
        fields |= {"time_zone": zone.key, "schedule": in_local_time(fields["schedule"], zone)}
        expires = _expiry(fields)
        if expires <= context.now:
            raise InvalidError(
                f"Its last use ended on {expires.astimezone(zone):%d %B %Y, %H:%M %Z}, so nothing "
                f"would be protected. A link lasts up to {MAX_HOURS} hours from its first start.",
                field="schedule",
                code="nothing_to_protect",
            )
        return Checked(fields | {"expires": stamp(expires)}, [])

    def require_usable(self, record: Record) -> None:
        require_valid_repeats(timetable_of(record))

    def merge_changes(self, record: Record, changes: Record) -> Record:
        # A new frequency replaces the old channel.
        if changes.get("frequencies"):
            record = {name: value for name, value in record.items() if name != "channel"}
        return super().merge_changes(record, changes)

    def reconcile(self, fields: Record, record: Record) -> Record:
        return keeping_clock_times(fields, record, position_of(fields["location"]))

    def zones(self, record: Record, engine: Engine) -> Sequence[KeyholeZone]:
        return [
            bas_link(
                source_of(record),
                receiver=position_of(record["location"]),
                transmitter=position_of(record["transmitter"]),
                channel=record["channel"],
                edition=engine.edition,
                timetable=timetable_of(record),
            )
        ]

    def summary(self, record: Record) -> Summary:
        call_sign = record["call_sign"]
        receiver = position_of(record["location"])
        return Summary(f"Temporary link of {call_sign}", receiver, [record["channel"]], [call_sign])

    def transmitter(self, record: Record) -> Position:
        return position_of(record["transmitter"])

    def timetable(self, record: Record) -> Timetable:
        return timetable_of(record)
