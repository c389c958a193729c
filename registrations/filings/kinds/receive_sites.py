"""MVPD and translator receive sites (47 CFR 15.712(b), 15.713(h)(6) and (7))."""

import math
from collections.abc import Sequence
from datetime import date

from rest_framework import serializers

from protection import receive_sites
from protection.call_signs import tidy_call_sign
from protection.channels import BROADCAST_CHANNELS
from protection.directory import facility_id_of
from protection.engine import Engine
from protection.geodesy import Position, distance_km
from protection.jurisdiction import time_zone_at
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
from registrations.filings.fields import GrantFields, RegistrationFields
from registrations.filings.kinds.base import (
    CheckContext,
    Checked,
    Kind,
    RevisedRecord,
    Summary,
    domestic_position,
    source_of,
)
from registrations.filings.statuses import Matter
from registrations.filings.validation.flags import (
    STATION_FLAG_CODES,
    Flag,
    FlagCode,
    flag,
    replaced,
)
from registrations.parsing.channels import VirtualChannelError, read_channel
from registrations.parsing.text import UnreadableError

ATTESTATION = "This channel is received over the air at this site, and used in our service."


# No signal is received so far out, so it is a slip in the position.
_FARTHEST_WAIVER_KM = 500
# What a waiver is granted for.
_WAIVED = ("location", "received_facility_id", "channel")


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
    waiver = WaiverFields(
        required=False, allow_null=True, help_text="For a site over 80 km beyond the contour."
    )

    def validate(self, attrs: Record) -> Record:
        return {name: value for name, value in attrs.items() if value is not None}


class TranslatorReceiveSiteFields(MvpdReceiveSiteFields):
    call_sign = Text(30)


class StoredMvpdReceiveSiteFields(MvpdReceiveSiteFields):
    transmitter = PositionFields()
    received_facility_id = serializers.IntegerField(
        required=False, help_text="By which the station is followed when it changes."
    )
    attestation = Text(500)
    grant = GrantFields(required=False)


class StoredTranslatorReceiveSiteFields(StoredMvpdReceiveSiteFields, TranslatorReceiveSiteFields):
    pass


def received_station(engine: Engine, typed: str, channel: int | None) -> list[StationZone]:
    """The transmitters of the one station that is meant."""
    engine.require_stations()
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
    """Looked up, if none is typed. For one such as 5.1, the refusal names the right one."""
    try:
        if typed:
            return read_channel(typed)
    except VirtualChannelError:
        received_station(engine, call_sign, 0)
    except UnreadableError as error:
        raise InvalidError(str(error), field="channel", code="invalid") from None
    return received_station(engine, call_sign, None)[0].channel


def require_eligible(
    standing: receive_sites.ContourDistance, engine: Engine, *, waiver: bool
) -> None:
    station, outside_km = standing
    name, limit_km = station.source.name, engine.edition.max_outside_contour_km
    if outside_km <= 0:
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


def keyhole_of(record: Record, engine: Engine) -> tuple[KeyholeZone, list[StationZone]]:
    """With the transmitters of the received station, if we know it."""
    call_sign, channel = record["received_call_sign"], record["channel"]
    named = position_of(record["transmitter"])
    found = engine.directory.matching(call_sign, channel)
    transmitters = [each for station in found.values() for each in station]
    transmitter = receive_sites.received_transmitter(named, transmitters)
    zone = receive_sites.keyhole(
        source_of(record),
        site=position_of(record["location"]),
        call_sign=call_sign,
        channel=channel,
        transmitter=transmitter or named,
        edition=engine.edition,
    )
    return zone, transmitters if transmitter else []


def reception_fields(site: Position, transmitter: StationZone) -> Record:
    """The fields of a record that say what is received where."""
    return {
        "location": site._asdict(),
        "received_call_sign": transmitter.source.name,
        "received_facility_id": int(facility_id_of(transmitter)),
        "channel": transmitter.channel,
        "transmitter": transmitter.centre._asdict(),
    }


def successor(record: Record, engine: Engine) -> list[StationZone]:
    """The received station's transmitters, under whatever call sign and channel it has now."""
    transmitters = engine.directory.of_facility(record.get("received_facility_id", -1))
    # Its replacement translators share its facility id, on other channels at other sites.
    named = position_of(record["transmitter"])
    channel = min(
        (
            (t.channel != record["channel"], distance_km(named, t.centre), t.channel)
            for t in transmitters
        ),
        default=(None,),
    )[-1]
    return [each for each in transmitters if each.channel == channel]


def _doubts_about_standing(
    standing: receive_sites.ContourDistance, engine: Engine, *, waived: bool
) -> list[Flag]:
    name, limit_km = standing.transmitter.source.name, engine.edition.max_outside_contour_km
    if 0 < standing.outside_contour_km <= (math.inf if waived else limit_km):
        return []
    where = "inside" if standing.outside_contour_km <= 0 else f"over {limit_km:g} km outside"
    return [flag(FlagCode.NOW_INELIGIBLE, f"The site is now {where} {name}'s protected contour.")]


def _news(before: Record, after: Record) -> list[str]:
    name, news = after["received_call_sign"], []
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

    def check(self, fields: Record, circumstances: CheckContext) -> Checked:
        engine = circumstances.engine
        site = domestic_position(fields["location"], "location")
        transmitters = received_station(engine, fields["received_call_sign"], fields["channel"])
        standing = receive_sites.distance_from_contour(site, transmitters)
        require_eligible(standing, engine, waiver="waiver" in fields)
        if standing.outside_contour_km <= engine.edition.max_outside_contour_km:
            fields.pop("waiver", None)
        looked_up = reception_fields(site, standing.transmitter) | {"attestation": ATTESTATION}
        return Checked(fields | looked_up, [])

    def matter(self, record: Record) -> Matter | None:
        return Matter.WAIVER if "waiver" in record else None

    def asks_more(self, record: Record, standing: Record, circumstances: CheckContext) -> bool:
        return any(record.get(name) != standing.get(name) for name in _WAIVED)

    def require_valid_request(
        self, record: Record, standing: Record | None, circumstances: CheckContext
    ) -> None:
        if standing and not self.asks_more(record, standing, circumstances):
            return
        today = circumstances.now.astimezone(time_zone_at(position_of(record["location"]))).date()
        commenced = date.fromisoformat(record["waiver"]["commenced"])
        days, limit = (today - commenced).days, circumstances.engine.edition.waiver_days
        if abs(days) > limit:
            raise InvalidError(
                f"A waiver is asked for within {limit} days of starting to operate (FCC 10-174, "
                f"paragraph 23), and {commenced:%B %-d, %Y} is {abs(days):,} days "
                + ("ago. Write to the Commission instead." if days > 0 else "away."),
                field="waiver.commenced",
                code="out_of_time",
            )

    def zones(self, record: Record, engine: Engine) -> Sequence[KeyholeZone]:
        zone, transmitters = keyhole_of(record, engine)
        if not transmitters and (now := successor(record, engine)):
            # Until its administrator has the same news, protect the old reception and the new.
            nearest = receive_sites.distance_from_contour(zone.centre, now).transmitter
            return [zone, keyhole_of(record | reception_fields(zone.centre, nearest), engine)[0]]
        return [zone]

    def revised(self, record: Record, engine: Engine) -> RevisedRecord:
        site, name = position_of(record["location"]), record["received_call_sign"]
        revised = record
        if transmitters := self.stations(record, engine) or successor(record, engine):
            standing = receive_sites.distance_from_contour(site, transmitters)
            found = _doubts_about_standing(standing, engine, waived="grant" in record)
            revised = record | reception_fields(site, standing.transmitter)
            # Lists differ in how they round a position, and that is no move.
            moved_km = distance_km(position_of(record["transmitter"]), standing.transmitter.centre)
            if moved_km * 1000 <= engine.edition.location_accuracy_m:
                revised["transmitter"] = record["transmitter"]
        else:
            detail = (
                f"{name} is not in the Commission's list of stations now. It may be off the air."
            )
            found = [flag(FlagCode.STATION_GONE, detail)]
        flags = replaced(record["flags"], STATION_FLAG_CODES, found)
        news = " ".join([*_news(record, revised), *(each["detail"] for each in found)])
        return RevisedRecord(
            revised | {"flags": flags}, news or f"{name} is listed, and the site is eligible."
        )

    def stations(self, record: Record, engine: Engine) -> Sequence[StationZone]:
        return keyhole_of(record, engine)[1]

    def derived_fields(self, record: Record, engine: Engine) -> Record:
        zone, transmitters = keyhole_of(record, engine)
        standing = (
            receive_sites.distance_from_contour(zone.centre, transmitters) if transmitters else None
        )
        return {
            "protection": {
                "azimuth_deg": round(zone.azimuth_deg, 1) % 360,
                "keyhole_km": round(zone.arc.co_channel_km, 2),
                "outside_contour_km": round(standing.outside_contour_km, 2) if standing else None,
            }
        }

    def summary(self, record: Record) -> Summary:
        received = record["received_call_sign"]
        position = position_of(record["location"])
        return Summary(f"Receive site for {received}", position, [record["channel"]], [received])


class TranslatorReceiveSite(MvpdReceiveSite):
    name = "translator_receive_site"
    label = "Translator, low power or Class A receive site"
    rule = "15.713(h)(7)"
    input_serializer = TranslatorReceiveSiteFields
    record_serializer = StoredTranslatorReceiveSiteFields

    def check(self, fields: Record, circumstances: CheckContext) -> Checked:
        fields, flags = super().check(fields, circumstances)
        call_sign = tidy_call_sign(fields["call_sign"])
        known = list(circumstances.engine.directory.matching(call_sign))
        if len(known) == 1:
            call_sign = known[0]
        elif not known:
            # A newly licensed translator reaches us only with the next station file.
            detail = f"{call_sign} is not among the loaded stations."
            flags.append(flag(FlagCode.UNVERIFIED_CALL_SIGN, detail))
        return Checked(fields | {"call_sign": call_sign}, flags)

    def summary(self, record: Record) -> Summary:
        summary, own = super().summary(record), record["call_sign"]
        return summary._replace(
            title=f"{own} receiving {record['received_call_sign']}",
            call_signs=[own, *summary.call_signs],
        )
