"""The result of a look-up: a power limit, a schedule and the reasons for each channel."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from protection.channels import Band, Slot
from protection.devices import Device
from protection.errors import Gap, GapCode
from protection.geodesy import Position
from protection.reasons import Reason
from protection.schedules import Span, free_spans
from protection.terrain import Terrain


class Allowance(NamedTuple):
    """A span of time in which a device may transmit, and its power limit."""

    start: datetime
    end: datetime
    max_eirp_dbm: float


@dataclass(slots=True)
class ChannelAnswer:
    """The result of a look-up for one channel."""

    slot: Slot
    # This is the limit at the start of the window, or None if the channel is closed then.
    max_eirp_dbm: float | None
    schedule: Sequence[Allowance]
    # These are all the reasons that name the channel. `reasons` gives those worth showing.
    restrictions: Sequence[Reason]

    @property
    def channel(self) -> int | None:
        return self.slot.channel

    @property
    def available(self) -> bool:
        return self.max_eirp_dbm is not None

    @property
    def reasons(self) -> list[Reason]:
        """Return the distinct reasons that restrict this channel, with closures first.

        A site with many points, or a station with many transmitters, is listed only once.
        """
        distinct = {}
        for reason in self.restrictions:
            limit_dbm = reason.max_eirp_dbm
            if limit_dbm is None or limit_dbm < self.slot.max_eirp_dbm:
                key = (reason.rule, reason.source.name, tuple(reason.channels), limit_dbm)
                distinct[key] = reason
        return sorted(distinct.values(), key=_display_order)


@dataclass(slots=True)
class Answer:
    """The result of a look-up for one device, at one position, over one window of time."""

    edition: str
    position: Position
    device: Device
    window: Span
    terrain: Terrain
    # These channels are kept free for wireless microphones.
    reserved: tuple[int, ...]
    # The place is a less congested area in these bands. It is None where the edition has no such
    # areas, or they do not affect the device.
    less_congested: tuple[Band, ...] | None
    channels: list[ChannelAnswer]
    gaps: tuple[Gap, ...]

    @property
    def withholding_gaps(self) -> list[Gap]:
        """Return the gaps for which a database in service gives a device no list.

        The blocks of a 600 MHz licensee without an outline are closed instead.
        """
        return [gap for gap in self.gaps if gap.code is not GapCode.LICENSEES_600MHZ]

    @property
    def ground_haat_m(self) -> float | None:
        """Return the ground's height above average terrain, or None if terrain is missing.

        The height is computed on demand, because answers to devices do not include it.
        """
        return self.terrain.ground_haat_m(self.position)


def channel_answers(
    slots: Iterable[Slot], reasons: Iterable[Reason], window: Span
) -> list[ChannelAnswer]:
    """Apply the reasons to each slot, and return the slots' power limits and schedules.

    A slot gets the lowest power that the permanent reasons allow, at all the times when no timed
    reason closes it.
    """
    by_channel: dict[int, list[Reason]] = defaultdict(list)
    for reason in reasons:
        for channel in reason.channels:
            by_channel[channel].append(reason)
    unbroken = _UnbrokenSchedules(window)
    answers = []
    for slot in slots:
        number, _, _, overlaps, power = slot
        if number:
            restrictions = by_channel.get(number)
        else:
            restrictions = [reason for channel in overlaps for reason in by_channel[channel]]
        if restrictions:
            answers.append(_restricted_answer(slot, restrictions, unbroken))
        else:
            answers.append(ChannelAnswer(slot, power, unbroken[power], ()))
    return answers


def _display_order(reason: Reason) -> tuple[bool, bool, str, str]:
    """Sort closures before power limits, and a channel's own occupants before its neighbours."""
    return reason.max_eirp_dbm is not None, not reason.occupies, reason.rule, reason.source.name


class _UnbrokenSchedules(dict[float, Sequence[Allowance]]):
    """A cache, by power, of schedules that cover the whole window, which most channels share."""

    def __init__(self, window: Span) -> None:
        self.window = window

    def __missing__(self, power: float) -> Sequence[Allowance]:
        return self.setdefault(power, (Allowance(*self.window, power),))


def _restricted_answer(
    slot: Slot, reasons: Sequence[Reason], unbroken: _UnbrokenSchedules
) -> ChannelAnswer:
    power = slot.max_eirp_dbm
    timed = []
    for reason in reasons:
        if reason.spans is not None:
            timed.append(reason)
        elif reason.max_eirp_dbm is None:
            return ChannelAnswer(slot, None, (), reasons)
        elif reason.max_eirp_dbm < power:
            power = reason.max_eirp_dbm
    if not timed:
        return ChannelAnswer(slot, power, unbroken[power], reasons)
    window = unbroken.window
    busy = [span for reason in timed for span in reason.spans or ()]
    schedule = [Allowance(start, end, power) for start, end in free_spans(busy, window)]
    free_now = schedule and schedule[0].start == window.start
    return ChannelAnswer(slot, power if free_now else None, schedule, reasons)
