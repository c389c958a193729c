"""Event venues that use unlicensed microphones, by the Commission's grant (47 CFR 15.713(h)(9))."""

from datetime import date, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from django.utils import timezone
from rest_framework import serializers

from protection.editions import Edition
from protection.engine import Engine, MicrophoneChannels, MissingDataError
from protection.geodesy import Position
from protection.jurisdiction import OutsideJurisdictionError, time_zone_at
from protection.schedules import Span, free_spans
from registrations.core.errors import InvalidError, Problem
from registrations.core.fields import Fields, Instant, Record, Text, require_tv_channels
from registrations.core.timestamps import stamp
from registrations.filings.fields import GrantFields
from registrations.filings.kinds.base import CheckContext, Summary
from registrations.filings.kinds.microphone_sites import (
    MicrophoneSite,
    SiteFields,
    StoredSiteFields,
    outlines_of,
)
from registrations.filings.statuses import Matter
from registrations.filings.validation.schedules import spans_from, timetable_of

CERTIFICATION = (
    "I certify that this venue makes use of the two reserved channels, and of all other TV "
    "channels that are not available to TV bands devices and on which wireless microphones can "
    "practicably be used, including channels 7 to 51 (except channel 37); that its microphones "
    "cannot be accommodated in those channels; and that this filing is accurate and complete. "
    "I understand that the Commission may deny or remove the registration, or impose other "
    "sanctions, if it is not."
)
NOT_CERTIFIED = (
    "The filer must certify that the venue first uses every channel that devices cannot, where "
    "microphones practicably can (47 CFR 15.713(h)(9))."
)


class _Counts(serializers.DictField):
    child = serializers.IntegerField(min_value=0, max_value=1000)

    def to_internal_value(self, data: Any) -> dict[str, int]:
        counts: dict[str, int] = {}
        for typed, count in super().to_internal_value(data).items():
            if not (len(name := typed.strip()) <= 3 and name.isascii() and name.isdecimal()):
                raise serializers.ValidationError(
                    'Give a count for each channel number, such as {"26": 8}.'
                )
            require_tv_channels(int(name))
            if str(int(name)) in counts:
                raise serializers.ValidationError(f"Channel {int(name)} is given twice.")
            counts[str(int(name))] = count
        return counts


class EventVenueFields(SiteFields):
    venue = Text()
    microphones = _Counts(help_text="On every channel in use, licensed or not, by its number.")
    certified = serializers.BooleanField(
        help_text=CERTIFICATION, error_messages=dict.fromkeys(("required", "null"), NOT_CERTIFIED)
    )
    signer = Text(required=False, allow_blank=True, help_text="The contact, by default.")

    def validate_microphones(self, counts: dict[str, int]) -> dict[str, int]:
        if not counts:
            raise serializers.ValidationError("Say how many microphones are on each channel.")
        return counts

    def validate_certified(self, certified: bool) -> bool:
        if not certified:
            raise serializers.ValidationError(NOT_CERTIFIED, code="required")
        return certified


class CertificationFields(Fields):
    wording = Text(2000)
    signer = Text()
    at = Instant()


class StoredEventVenueFields(StoredSiteFields, EventVenueFields):
    venue = Text()
    # A copy that came by WSDBA has none of these.
    microphones = _Counts(required=False)
    certified = serializers.BooleanField(required=False)
    certification = CertificationFields(required=False)
    grant = GrantFields(required=False)


class Room(NamedTuple):
    """What a place has for microphones with no registration."""

    channels: MicrophoneChannels
    # How many the safe channels hold, at the low and the high end of the benchmark.
    holds: tuple[int, ...]
    earliest: date


def microphone_capacity_at(position: Position, engine: Engine) -> Room:
    now, edition = timezone.now(), engine.edition
    channels = engine.microphone_channels(position, now)
    safe = len(channels.reserved) + len(channels.sheltered)
    holds = tuple(safe * each for each in edition.microphones_per_channel)
    return Room(channels, holds, _earliest_day(now, time_zone_at(position), edition))


def _earliest_day(now: datetime, zone: ZoneInfo, edition: Edition) -> date:
    """Days are counted on the venue's calendar, so the date that is named is good all day."""
    return now.astimezone(zone).date() + timedelta(days=edition.venue_notice_days)


def _in_use(record: Record) -> dict[int, int]:
    return dict(sorted((int(channel), count) for channel, count in record["microphones"].items()))


def _places(record: Record) -> set[tuple[object, ...]]:
    return set(map(tuple, outlines_of(record)))


def _first_new_time(record: Record, standing: Record | None, at: CheckContext) -> datetime | None:
    """The start of the first use that it has not asked for before. A new place has none such."""
    spans = spans_from(timetable_of(record, at.expires), at.now)
    if standing is None or not _places(record) <= _places(standing):
        return spans[0].start
    known = timetable_of(standing, at.expires)
    for start, end in spans:
        ahead = Span(max(start, at.now), end)
        if new := free_spans(known.during(ahead), ahead):
            return new[0].start
    return None


def _too_soon(record: Record, standing: Record | None, at: CheckContext) -> list[Problem]:
    zone, days = ZoneInfo(record["time_zone"]), at.engine.edition.venue_notice_days
    earliest = _earliest_day(at.now, zone, at.engine.edition)
    first = _first_new_time(record, standing, at)
    if first is None or (day := first.astimezone(zone).date()) >= earliest:
        return []
    detail = (
        f"The first {'new ' if standing else ''}event is on {day:%B %-d, %Y}, and a venue must "
        f"file at least {days} days ahead (47 CFR 15.713(h)(9)). The earliest date that can be "
        f"protected is {earliest:%B %-d, %Y} ({earliest})."
    )
    return [Problem("schedule", "too_soon", detail)]


def _under_benchmark(record: Record, least: int) -> list[Problem]:
    counts = dict.fromkeys(record["channels"], 0) | _in_use(record)
    if not (few := [f"{n} on channel {channel}" for channel, n in counts.items() if n < least]):
        return []
    detail = (
        f"Each channel in use needs at least {least} microphones, licensed or not "
        f"(47 CFR 15.713(h)(9)(vi)), and this has {', '.join(few)}. Pack them onto fewer channels."
    )
    return [Problem("microphones", "too_few_microphones", detail)]


class EventVenue(MicrophoneSite):
    name = "event_venue"
    label = "Event venue with unlicensed microphones"
    rule = "15.713(h)(9)"
    licensed = False
    input_serializer = EventVenueFields
    record_serializer = StoredEventVenueFields

    def matter(self, record: Record) -> Matter:
        return Matter.VENUE

    def asks_more(self, record: Record, standing: Record, circumstances: CheckContext) -> bool:
        new_channels = set(record["channels"]) - set(standing["channels"])
        return bool(new_channels or _first_new_time(record, standing, circumstances))

    def require_valid_request(
        self, record: Record, standing: Record | None, circumstances: CheckContext
    ) -> None:
        engine = circumstances.engine
        problems = _too_soon(record, standing, circumstances)
        problems += _under_benchmark(record, engine.edition.microphones_per_channel[0])
        reserved = engine.microphone_channels(self.positions(record)[0], circumstances.now).reserved
        unused = set(reserved) - _in_use(record).keys()
        if standing and not self.asks_more(record, standing, circumstances):
            # The reserved pair moves with the stations, which must not stop it asking for less.
            unused &= _in_use(standing).keys()
        if unused:
            detail = (
                f"A venue must first use the channels reserved for microphones, which here are "
                f"{' and '.join(map(str, reserved))} (47 CFR 15.713(h)(9)). This filing has no "
                f"microphones on {' or '.join(map(str, sorted(unused)))}."
            )
            problems.append(Problem("microphones", "reserved_unused", detail))
        if problems:
            raise InvalidError.from_problems(problems)

    def with_certification(self, record: Record, at: datetime) -> Record:
        signer = record.get("signer") or record["contact"]["name"]
        return record | {
            "certification": {"wording": CERTIFICATION, "signer": signer, "at": stamp(at)}
        }

    def derived_fields(self, record: Record, engine: Engine) -> Record:
        if "microphones" not in record:
            return {}
        try:
            safe = engine.microphone_channels(self.positions(record)[0], timezone.now())
        except (MissingDataError, OutsideJurisdictionError):
            return {}
        unused = sorted({*safe.reserved, *safe.sheltered} - _in_use(record).keys())
        channels = {"reserved": list(safe.reserved), "sheltered": list(safe.sheltered)}
        return {"safe_channels": channels | {"unused": unused}}

    def summary(self, record: Record) -> Summary:
        title = f"Unlicensed microphones at {record['venue']}"
        return Summary(title, self.positions(record)[0], record["channels"], [])
