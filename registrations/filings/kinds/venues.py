"""Event venues that use unlicensed microphones (47 CFR 15.713(h)(9)).

A venue is protected only after public notice and the Commission's grant.
"""

from datetime import date, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from django.utils import timezone
from rest_framework import serializers

from protection.editions import Edition
from protection.engine import Engine, MicrophoneChannels
from protection.errors import MissingDataError
from protection.geodesy import Position
from protection.jurisdiction import OutsideJurisdictionError, time_zone_at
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
from registrations.filings.validation.schedules import first_added_time, spans_from, timetable_of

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


class _MicrophoneCounts(serializers.DictField):
    """The number of microphones on each channel. JSON keys are text, as in {"26": 8}."""

    child = serializers.IntegerField(min_value=0, max_value=1000)

    def to_internal_value(self, data: Any) -> dict[str, int]:
        counts: dict[str, int] = {}
        for typed, count in super().to_internal_value(data).items():
            digits = typed.strip()
            if not (len(digits) <= 3 and digits.isascii() and digits.isdecimal()):
                raise serializers.ValidationError(
                    'Give a count for each channel number, such as {"26": 8}.'
                )
            channel = int(digits)
            require_tv_channels(channel)
            if str(channel) in counts:
                raise serializers.ValidationError(f"Channel {channel} is given twice.")
            counts[str(channel)] = count
        return counts


class EventVenueFields(SiteFields):
    venue = Text()
    microphones = _MicrophoneCounts(
        required=False,
        help_text="The number of microphones, licensed or not, on each channel in use. "
        "Each of the frequencies counts as one, on a channel that has no number here.",
    )
    certified = serializers.BooleanField(
        help_text=CERTIFICATION, error_messages=dict.fromkeys(("required", "null"), NOT_CERTIFIED)
    )
    signer = Text(
        required=False,
        allow_blank=True,
        help_text="The person who certifies the filing. The default is the contact.",
    )

    def validate(self, attrs: Record) -> Record:
        if frequencies := attrs.get("frequencies"):
            counted = {str(channel): count for channel, count in frequencies.microphones.items()}
            attrs["microphones"] = counted | attrs.get("microphones", {})
        if not attrs.get("microphones") and self.needs_counts(attrs):
            raise serializers.ValidationError(
                {"microphones": "Say how many microphones are on each channel."},
                code="invalid" if "microphones" in attrs else "required",
            )
        return super().validate(attrs)

    def needs_counts(self, attrs: Record) -> bool:
        return True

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
    # These are optional because a copy that arrives by WSDBA has none of them.
    microphones = _MicrophoneCounts(required=False)
    certified = serializers.BooleanField(required=False)
    certification = CertificationFields(required=False)
    grant = GrantFields(required=False)

    def needs_counts(self, attrs: Record) -> bool:
        return "microphones" in attrs


class MicrophoneCapacity(NamedTuple):
    """How many microphones a place can use without registering. The venue guide shows it."""

    channels: MicrophoneChannels
    # How many microphones fit on the reserved and sheltered channels, at the low end and at the
    # high end of the Commission's benchmark for one channel.
    holds: tuple[int, ...]
    # The first date that could be protected, if the venue filed today.
    earliest: date


def microphone_capacity_at(position: Position, engine: Engine) -> MicrophoneCapacity:
    now = timezone.now()
    edition = engine.edition
    channels = engine.microphone_channels(position, now)
    safe = len(channels.reserved) + len(channels.sheltered)
    holds = tuple(safe * each for each in edition.microphones_per_channel)
    earliest = _earliest_day(now, time_zone_at(position), edition)
    return MicrophoneCapacity(channels, holds, earliest)


def _earliest_day(now: datetime, zone: ZoneInfo, edition: Edition) -> date:
    """Return the first date that a venue which files now could have protected.

    Days are counted in the venue's time zone, so an event at any hour of that date is allowed.
    """
    return now.astimezone(zone).date() + timedelta(days=edition.venue_notice_days)


def _counts_by_channel(record: Record) -> dict[int, int]:
    return dict(sorted((int(channel), count) for channel, count in record["microphones"].items()))


def _first_new_time(
    record: Record, previous: Record | None, context: CheckContext
) -> datetime | None:
    """Return the start of the first use that `previous` did not ask for, or None.

    If the record adds a place or a channel, every use counts as new.
    """
    timetable = timetable_of(record, context.expires)
    if previous is None or _adds_place_or_channel(record, previous):
        return spans_from(timetable, context.now)[0].start
    return first_added_time(timetable, timetable_of(previous, context.expires), context.now)


def _adds_place_or_channel(record: Record, previous: Record) -> bool:
    new_channels = set(record["channels"]) - set(previous["channels"])
    return bool(new_channels or set(outlines_of(record)) - set(outlines_of(previous)))


def _notice_problems(
    record: Record, previous: Record | None, context: CheckContext
) -> list[Problem]:
    """Return a problem if the first new event is too soon for the period of notice."""
    zone = ZoneInfo(record["time_zone"])
    days = context.engine.edition.venue_notice_days
    earliest = _earliest_day(context.now, zone, context.engine.edition)
    first = _first_new_time(record, previous, context)
    if first is None:
        return []
    day = first.astimezone(zone).date()
    if day >= earliest:
        return []
    detail = (
        f"The first {'new ' if previous else ''}event is on {day:%B %-d, %Y}, and a venue must "
        f"file at least {days} days ahead (47 CFR 15.713(h)(9)). The earliest date that can be "
        f"protected is {earliest:%B %-d, %Y} ({earliest})."
    )
    if previous and _adds_place_or_channel(record, previous):
        detail += (
            " An added channel or place makes every event new. To keep the earlier events, "
            "file the addition as a separate request."
        )
    return [Problem("schedule", "too_soon", detail)]


def _count_problems(record: Record, minimum: int) -> list[Problem]:
    """Return a problem if any channel has fewer microphones than the Commission's benchmark."""
    counts = dict.fromkeys(record["channels"], 0) | _counts_by_channel(record)
    few = [f"{count} on channel {channel}" for channel, count in counts.items() if count < minimum]
    if not few:
        return []
    detail = (
        f"Each channel in use needs at least {minimum} microphones, licensed or not "
        f"(47 CFR 15.713(h)(9)(vi)), and this has {', '.join(few)}. Pack them onto fewer channels."
    )
    return [Problem("microphones", "too_few_microphones", detail)]


class EventVenue(MicrophoneSite):
    name = "event_venue"
    label = "Event venue with unlicensed microphones"
    rule = "15.713(h)(9)"
    input_serializer = EventVenueFields
    record_serializer = StoredEventVenueFields
    licensed = False
    needs_certification = True

    def merge_changes(self, record: Record, changes: Record) -> Record:
        merged = super().merge_changes(record, changes)
        # The counts are replaced as a whole. If they were merged, no channel could be dropped.
        if "microphones" in changes or changes.get("frequencies"):
            merged["microphones"] = changes.get("microphones", {})
        return merged

    def matter(self, record: Record) -> Matter:
        return Matter.VENUE

    def asks_more(self, record: Record, previous: Record, context: CheckContext) -> bool:
        if _first_new_time(record, previous, context):
            return True
        return self._weakens_showing(record, previous, context)

    def _weakens_showing(self, record: Record, previous: Record, context: CheckContext) -> bool:
        """Return whether the record lowers a count on which the request for `previous` rested.

        Giving up a protected channel altogether does not, because devices get it back.
        """
        safe = context.engine.microphone_channels(self.positions(record)[0], context.now)
        counts = _counts_by_channel(record)
        given_up = set(previous["channels"]) - counts.keys()
        given_back = given_up.difference(safe.reserved, safe.sheltered, safe.occupied)
        return any(
            counts.get(channel, 0) < count
            for channel, count in _counts_by_channel(previous).items()
            if channel not in given_back
        )

    def require_valid_request(
        self, record: Record, previous: Record | None, context: CheckContext
    ) -> None:
        engine = context.engine
        problems = _notice_problems(record, previous, context)
        problems += _count_problems(record, engine.edition.microphones_per_channel[0])
        reserved = engine.microphone_channels(self.positions(record)[0], context.now).reserved
        unused = set(reserved) - _counts_by_channel(record).keys()
        if previous and not _first_new_time(record, previous, context):
            # The reserved channels change when stations do. That must not stop a venue from
            # amending its registration to ask for less.
            unused &= _counts_by_channel(previous).keys()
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
        # A copy that arrived by WSDBA has no counts.
        if "microphones" not in record:
            return {}
        try:
            safe = engine.microphone_channels(self.positions(record)[0], timezone.now())
        except (MissingDataError, OutsideJurisdictionError):
            return {}
        unused = sorted({*safe.reserved, *safe.sheltered} - _counts_by_channel(record).keys())
        channels = {"reserved": list(safe.reserved), "sheltered": list(safe.sheltered)}
        return {"safe_channels": channels | {"unused": unused}}

    def summary(self, record: Record) -> Summary:
        title = f"Unlicensed microphones at {record['venue']}"
        return Summary(title, self.positions(record)[0], record["channels"], [])
