"""Temporary broadcast auxiliary links (47 CFR 15.712(c), 15.713(b)(2))."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from protection.engine import Engine
from protection.facilities import bas_link
from protection.geodesy import Position, distance_km
from protection.jurisdiction import time_zone_at
from protection.schedules import parse_rule
from protection.zones import KeyholeZone
from registrations.core.errors import InvalidError
from registrations.core.fields import (
    CallSign,
    Channel,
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
from registrations.filings.validation.schedules import (
    in_local_time,
    require_valid_repeats,
    spans_from,
    timetable_of,
)

# The certified administrators' figure; the order sets none.
MAX_HOURS = 720
# Nearer, the link has no direction. Farther, it is over any horizon.
_SHORTEST_KM, _LONGEST_KM = 0.01, 400
# Far enough past the limit to meet the next occurrence of any yearly repeat.
_LOOK_PAST = timedelta(days=367)


class TemporaryBasFields(RegistrationFields):
    call_sign = CallSign(help_text="Of the link's license, or of the broadcast station.")
    location = PositionFields(help_text="The receiver.")
    transmitter = PositionFields()
    channel = Channel(validators=[require_tv_channels])
    schedule = schedule_field(EventFields())


class StoredTemporaryBasFields(TemporaryBasFields):
    schedule = schedule_field(StoredEventFields())
    time_zone = TimeZone()
    expires = Instant()


def _require_a_path(receiver: Position, transmitter: Position) -> None:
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


def _expiry(fields: Record) -> datetime:
    """The end of its last use. An endless repeat is cut at the limit; nothing else may pass it."""
    events = fields["schedule"]
    first = min(datetime.fromisoformat(event["start"]) for event in events)
    limit = first + timedelta(hours=MAX_HOURS)
    counted = [
        event
        if "rrule" in event and parse_rule(event["rrule"]).keys() & {"COUNT", "UNTIL"}
        else event | {"rrule": ""}
        for event in events
    ]
    beyond = timetable_of(fields | {"schedule": counted}, limit + _LOOK_PAST)
    if spans_from(beyond, limit) or any(datetime.fromisoformat(e["end"]) > limit for e in events):
        raise InvalidError(
            f"A temporary link lasts up to {MAX_HOURS} hours from its first start, so this one "
            f"must end by {limit.astimezone(beyond.zone):%d %B %Y, %H:%M %Z}. "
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

    def check(self, fields: Record, circumstances: CheckContext) -> Checked:
        receiver = domestic_position(fields["location"], "location")
        _require_a_path(receiver, position_of(fields["transmitter"]))
        zone = time_zone_at(receiver)
        fields |= {"time_zone": zone.key, "schedule": in_local_time(fields["schedule"], zone)}
        if (expires := _expiry(fields)) <= circumstances.now:
            raise InvalidError(
                f"Its last use ended on {expires.astimezone(zone):%d %B %Y, %H:%M %Z}, so nothing "
                f"would be protected. A link lasts up to {MAX_HOURS} hours from its first start.",
                field="schedule",
                code="nothing_to_protect",
            )
        return Checked(fields | {"expires": stamp(expires)}, [])

    def require_usable(self, record: Record) -> None:
        require_valid_repeats(timetable_of(record))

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
        call_sign, receiver = record["call_sign"], position_of(record["location"])
        return Summary(f"Temporary link of {call_sign}", receiver, [record["channel"]], [call_sign])
