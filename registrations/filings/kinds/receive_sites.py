"""MVPD receive sites (47 CFR 15.712(b), 15.713(h)(6)), on which translators' are based.

A site outside a TV station's protected contour registers its reception of that station. It gets
a keyhole-shaped zone that points at the transmitter. An MVPD is a multichannel video programming
distributor, such as a cable system.
"""

from collections.abc import Sequence
from datetime import date

from rest_framework import serializers

from protection import receive_sites
from protection.call_signs import tidy_call_sign, without_suffix
from protection.channels import BROADCAST_CHANNELS
from protection.engine import Engine
from protection.geodesy import Position, distance_km
from protection.jurisdiction import time_zone_at
from protection.stations import SAME_SITE_KM
from protection.zones import KeyholeZone, StationZone
from registrations.core.errors import InvalidError
from registrations.core.fields import (
    Channel,
    Day,
    Fields,
    PositionFields,
    Prose,
    Record,
    Text,
    position_of,
)
from registrations.filings.fields import GrantFields, RegistrationFields, given_fields
from registrations.filings.kinds.base import (
    CheckContext,
    Checked,
    Kind,
    RevisedRecord,
    Summary,
    domestic_position,
)
from registrations.filings.kinds.reception import (
    keyhole_and_transmitters,
    keyholes,
    reception_fields,
    successors,
)
from registrations.filings.statuses import Matter
from registrations.filings.validation.flags import (
    STATION_FLAG_CODES,
    Flag,
    FlagCode,
    flag,
    replace_flags,
)
from registrations.parsing.channels import VirtualChannelError, read_channel
from registrations.parsing.stations import require_one_call_sign
from registrations.parsing.text import UnreadableError

ATTESTATION = "This channel is received over the air at this site, and used in our service."

# No signal reaches this far beyond a contour, so such a position is a typing mistake.
_FARTHEST_WAIVER_KM = 500
# A position this near to one of a station's transmitters names that one.
_NAMED_WITHIN_KM = 5
# A waiver is granted for these values. Changing any of them needs a new waiver.
_WAIVER_FIELDS = ("location", "received_facility_id", "channel")


class WaiverFields(Fields):
    commenced = Day(help_text="When the site began to operate.")
    justification = Prose()


class MvpdReceiveSiteFields(RegistrationFields):
    location = PositionFields()
    received_call_sign = Text(30)
    channel = Channel(
        min_value=BROADCAST_CHANNELS[0],
        max_value=BROADCAST_CHANNELS[-1],
        help_text="The broadcast (RF) channel, which may not be the one that viewers know.",
    )
    transmitter = PositionFields(
        required=False,
        allow_null=True,
        help_text="The one that is received, if the station has several. "
        "The default is the one whose contour is nearest.",
    )
    waiver = WaiverFields(
        required=False, allow_null=True, help_text="For a site over 80 km beyond the contour."
    )

    def validate(self, attrs: Record) -> Record:
        return given_fields(self, attrs)


class StoredMvpdReceiveSiteFields(MvpdReceiveSiteFields):
    transmitter = PositionFields()
    received_facility_id = serializers.IntegerField(
        required=False,
        help_text="The station's FCC facility ID, which outlasts a change of call sign or channel.",
    )
    attestation = Text(500)
    grant = GrantFields(required=False)


def require_one_station(typed: str, field: str) -> None:
    try:
        require_one_call_sign(typed)
    except UnreadableError as error:
        detail = f"{error} Each station is a registration of its own."
        raise InvalidError(detail, field=field, code="invalid") from None


def received_station(engine: Engine, typed: str, channel: int | None) -> list[StationZone]:
    """Return the transmitters of the station with this call sign and broadcast channel.

    Raise `InvalidError` unless exactly one station and one channel match. A channel of None
    matches any.
    """
    engine.require_stations()
    require_one_station(typed, "received_call_sign")
    namesakes = engine.directory.namesakes(typed)
    if not namesakes:
        raise InvalidError(
            f"No station with the call sign {tidy_call_sign(typed)} is in this database. "
            "Check its spelling in the registry of stations.",
            field="received_call_sign",
            code="unknown_station",
        )
    found = engine.directory.matching(typed, channel)
    if len(found) > 1:
        raise InvalidError(
            f"{tidy_call_sign(typed)} could be {' or '.join(sorted(found))}. Give its suffix too.",
            field="received_call_sign",
            code="ambiguous_station",
        )
    transmitters = next(iter(found.values()), [])
    if len({each.channel for each in transmitters}) != 1:
        known = sorted({(each.source.name, each.channel) for each in namesakes})
        listed = "; ".join(f"{name} broadcasts on channel {number}" for name, number in known)
        raise InvalidError(
            f"{listed}. Give the broadcast (RF) channel that you receive, "
            "which may not be the number that viewers know.",
            field="channel",
            code="wrong_channel",
        )
    return transmitters


def broadcast_channel(engine: Engine, call_sign: str, typed: str) -> int:
    """Return the broadcast (RF) channel that was typed, or the station's own if none was.

    A virtual channel such as 5.1 raises an `InvalidError` that names the broadcast channel.
    """
    try:
        if typed:
            return read_channel(typed)
    except VirtualChannelError:
        # No station is on channel 0, so this raises the error that lists the right channels.
        received_station(engine, call_sign, 0)
    except UnreadableError as error:
        raise InvalidError(str(error), field="channel", code="invalid") from None
    return received_station(engine, call_sign, None)[0].channel


def _require_eligible(
    distance: receive_sites.ContourDistance, engine: Engine, *, waiver: bool
) -> None:
    """Raise `InvalidError` unless the site is outside the contour, and near enough to it."""
    station, outside_km, is_covered = distance
    name = station.source.name
    limit_km = engine.edition.max_outside_contour_km
    if is_covered:
        raise InvalidError(
            f"This site is {abs(outside_km):.1f} km inside {name}'s protected contour, so channel "
            f"{station.channel} is already protected here and needs no registration "
            "(47 CFR 15.713(c)(2)).",
            field="location",
            code="inside_contour",
        )
    if outside_km > _FARTHEST_WAIVER_KM:
        raise InvalidError(
            f"This site is {outside_km:,.0f} km outside {name}'s protected contour, far past the "
            f"limit of {limit_km:g} km and the reach of any signal. Check the position.",
            field="location",
            code="too_far",
        )
    if outside_km > limit_km and not waiver:
        raise InvalidError(
            f"This site is {outside_km:.1f} km outside {name}'s protected contour, and the limit "
            f"is {limit_km:g} km (47 CFR 15.713(c)(2)). Check the position. A site that is really "
            "so far out needs a waiver from the Commission: ask for one with this registration.",
            field="location",
            code="too_far",
        )


def _named_transmitter(named: Position, transmitters: list[StationZone]) -> StationZone:
    """Return the transmitter at the position that a registrant gave, or raise `InvalidError`."""
    nearest = receive_sites.nearest_to(named, transmitters)
    if len(transmitters) == 1 or distance_km(named, nearest.centre) <= _NAMED_WITHIN_KM:
        return nearest
    listed = "; ".join(f"{each.centre.latitude}, {each.centre.longitude}" for each in transmitters)
    raise InvalidError(
        f"{nearest.source.name} has no transmitter there. Give the position of the one that you "
        f"receive, or leave it out for the one whose contour is nearest. They are at {listed}.",
        field="transmitter",
        code="unknown_transmitter",
    )


def _eligibility_flags(
    distance: receive_sites.ContourDistance, engine: Engine, *, waived: bool
) -> list[Flag]:
    """Flag a registered site that the station's present contour has made ineligible."""
    limit_km = engine.edition.max_outside_contour_km
    if distance.is_covered:
        where = "inside"
    elif distance.outside_contour_km > limit_km and not waived:
        where = f"over {limit_km:g} km outside"
    else:
        return []
    name = distance.transmitter.source.name
    return [flag(FlagCode.NOW_INELIGIBLE, f"The site is now {where} {name}'s protected contour.")]


def _describe_changes(before: Record, after: Record) -> list[str]:
    """Return a sentence for each change to the station's call sign, channel or position."""
    name = after["received_call_sign"]
    news = []
    if name != before["received_call_sign"]:
        news.append(f"{before['received_call_sign']} is now called {name}.")
    if after["channel"] != before["channel"]:
        news.append(f"{name} has moved from channel {before['channel']} to {after['channel']}.")
    if after["transmitter"] != before["transmitter"]:
        km = distance_km(position_of(before["transmitter"]), position_of(after["transmitter"]))
        news.append(f"The transmitter of {name} has moved {km:.1f} km.")
    return news


class MvpdReceiveSite(Kind):
    name = "mvpd_receive_site"
    label = "Cable or other MVPD receive site"
    rule = "15.713(h)(6)"
    input_serializer = MvpdReceiveSiteFields
    record_serializer = StoredMvpdReceiveSiteFields
    follows_imports = True
    is_receive_site = True

    def check(self, fields: Record, context: CheckContext) -> Checked:
        engine = context.engine
        site = domestic_position(fields["location"], "location")
        transmitters = received_station(engine, fields["received_call_sign"], fields["channel"])
        distance = receive_sites.distance_from_contour(site, transmitters)
        _require_eligible(distance, engine, waiver="waiver" in fields)
        if distance.outside_contour_km <= engine.edition.max_outside_contour_km:
            # The site needs no waiver, so it does not wait for the Commission.
            fields.pop("waiver", None)
        received = distance.transmitter
        if "transmitter" in fields:
            received = _named_transmitter(position_of(fields["transmitter"]), transmitters)
        return Checked(fields | reception_fields(received) | {"attestation": ATTESTATION}, [])

    def reconcile(self, fields: Record, record: Record) -> Record:
        same_station = without_suffix(fields["received_call_sign"]) == without_suffix(
            record["received_call_sign"]
        )
        same_signal = same_station and fields["channel"] == record["channel"]
        if not same_signal and fields.get("transmitter") == record["transmitter"]:
            # The record's transmitter was the old signal's.
            return {name: value for name, value in fields.items() if name != "transmitter"}
        return fields

    def is_repeat_of(self, draft: Record, record: Record) -> bool:
        return distance_km(self.transmitter(draft), self.transmitter(record)) <= SAME_SITE_KM

    def matter(self, record: Record) -> Matter | None:
        return Matter.WAIVER if "waiver" in record else None

    def asks_more(self, record: Record, previous: Record, context: CheckContext) -> bool:
        has_changed = any(record.get(name) != previous.get(name) for name in _WAIVER_FIELDS)
        return has_changed or not self.is_repeat_of(record, previous)

    def require_valid_request(
        self, record: Record, previous: Record | None, context: CheckContext
    ) -> None:
        if previous and not self.asks_more(record, previous, context):
            return
        zone = time_zone_at(position_of(record["location"]))
        today = context.now.astimezone(zone).date()
        commenced = date.fromisoformat(record["waiver"]["commenced"])
        days = (today - commenced).days
        limit = context.engine.edition.waiver_days
        if abs(days) > limit:
            ending = "ago. Write to the Commission instead." if days > 0 else "away."
            raise InvalidError(
                f"A waiver is asked for within {limit} days of starting to operate (FCC 10-174, "
                f"paragraph 23), and {commenced:%B %-d, %Y} is {abs(days):,} days {ending}",
                field="waiver.commenced",
                code="out_of_time",
            )

    def zones(self, record: Record, engine: Engine) -> Sequence[KeyholeZone]:
        return keyholes(record, engine)

    def revise(self, record: Record, engine: Engine) -> RevisedRecord:
        name = record["received_call_sign"]
        transmitters = self.stations(record, engine) or successors(record, engine)
        if transmitters:
            site = position_of(record["location"])
            distance = receive_sites.distance_from_contour(site, transmitters)
            found = _eligibility_flags(distance, engine, waived="grant" in record)
            received = receive_sites.nearest_to(self.transmitter(record), transmitters)
            revised = record | reception_fields(received)
            # Station lists round positions differently, and a small difference is not a move.
            moved_km = distance_km(self.transmitter(record), received.centre)
            if moved_km * 1000 <= engine.edition.location_accuracy_m:
                revised["transmitter"] = record["transmitter"]
        else:
            detail = (
                f"{name} is not in the Commission's list of stations now. It may be off the air."
            )
            if engine.directory.namesakes(name):
                detail = (
                    f"The transmitter of {name} that this site receives is not in the Commission's "
                    "list now, though others of its transmitters are. It may be off the air."
                )
            found = [flag(FlagCode.STATION_GONE, detail)]
            revised = record
        flags = replace_flags(record["flags"], STATION_FLAG_CODES, found)
        sentences = _describe_changes(record, revised) + [each["detail"] for each in found]
        news = " ".join(sentences) or f"{name} is listed, and the site is eligible."
        return RevisedRecord(revised | {"flags": flags}, news)

    def stations(self, record: Record, engine: Engine) -> Sequence[StationZone]:
        _, transmitters = keyhole_and_transmitters(record, engine)
        return transmitters

    def transmitter(self, record: Record) -> Position:
        return position_of(record["transmitter"])

    def derived_fields(self, record: Record, engine: Engine) -> Record:
        zone, transmitters = keyhole_and_transmitters(record, engine)
        outside_km = None
        if transmitters:
            distance = receive_sites.distance_from_contour(zone.centre, transmitters)
            outside_km = round(distance.outside_contour_km, 2)
        return {
            "protection": {
                "azimuth_deg": round(zone.azimuth_deg, 1) % 360,
                "keyhole_km": round(zone.arc.co_channel_km, 2),
                "outside_contour_km": outside_km,
            }
        }

    def summary(self, record: Record) -> Summary:
        received = record["received_call_sign"]
        position = position_of(record["location"])
        return Summary(f"Receive site for {received}", position, [record["channel"]], [received])
