"""Measure how much of the band one party's microphones and links take from portable devices.

A *hoarder's share* is at least six channels, and more than half of those that a portable device
could use at some place. docs/rule.md gives the ruling.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np
import shapely

from protection.channels import adjacent_to
from protection.engine import Engine
from protection.geodesy import Box, Position, box_around, offset_of, polar, position_at
from protection.index import ARC_COSINE
from protection.jurisdiction import in_united_states
from protection.planes import Offsets
from protection.schedules import Span, merge_spans
from protection.zones import MicrophoneZone, PortableClosure, TemporaryKeyholeZone

MIN_CHANNELS = 6
# A party that has not proved its call sign may keep a hoarder's share this long in each period.
LONGEST_SHARE = timedelta(hours=168)
PERIOD = timedelta(days=30)
# A closure is sampled on a grid that has about this many points on a side, and along its edge.
_SAMPLES_ACROSS = 5
# The usable channels are looked up once in each square of this size.
_LOOK_UP_STEP_KM = 2

TimedZone = MicrophoneZone | TemporaryKeyholeZone


@dataclass(eq=False)
class Use:
    """One zone of a registration, over the time for which that version of it is in force."""

    zone: TimedZone
    in_force: Span

    @cached_property
    def channels(self) -> frozenset[int]:
        if isinstance(self.zone, MicrophoneZone):
            return frozenset(self.zone.channels)
        return frozenset((self.zone.channel, *adjacent_to(self.zone.channel)))

    @cached_property
    def reach_km(self) -> float:
        return max(self.zone.extent.radius_km, self.zone.extent.arc_km)

    @cached_property
    def bounding_circle(self) -> tuple[complex, float]:
        """The offset of the centre of a circle that contains the zone, and its radius in km."""
        radius_km, _, arc_km, azimuth_deg = self.zone.extent
        # An arc lies within the circle through its apex and its two far corners.
        middle_km = arc_km / 2 / ARC_COSINE
        return polar(middle_km, azimuth_deg), middle_km + radius_km

    def may_come_within(self, km: float, offset: complex) -> bool:
        """Return False if the zone is certainly farther than `km` from this offset."""
        middle, radius_km = self.bounding_circle
        return abs(offset) <= self.reach_km + km and abs(offset - middle) <= radius_km + km

    def box_within(self, km: float) -> Box:
        """Return a box around every place that is within `km` of the zone."""
        middle, radius_km = self.bounding_circle
        return box_around(position_at(middle, centre=self.zone.centre), radius_km + km)

    @cached_property
    def period(self) -> Span:
        """A stretch of time that includes all its spans, found without expanding any repeat."""
        events = self.zone.timetable.events
        start = min(event.start for event in events)
        end = max(self.in_force.end if event.rrule else event.end for event in events)
        return Span(max(start, self.in_force.start), min(end, self.in_force.end))

    @cached_property
    def spans(self) -> list[Span]:
        since, until = self.in_force
        found = self.zone.timetable.during(self.in_force)
        return [Span(max(start, since), min(end, until)) for start, end in found]

    @cached_property
    def closures(self) -> list[PortableClosure]:
        return self.zone.portable_closures()


class Share(NamedTuple):
    """A hoarder's share at one place."""

    position: Position
    # The most channels that are closed at once, and the number that would otherwise be usable.
    closed: int
    usable: int
    # The most time for which the share is taken in any `PERIOD`.
    duration: timedelta


# The channels that each use closes at one place. The use that is being measured comes first.
_Layers = tuple[tuple[Use, frozenset[int]], ...]


def is_hoarders_share(closed: int, usable: int) -> bool:
    return closed >= MIN_CHANNELS and 2 * closed > usable


def longest_share(
    use: Use, others: Sequence[Use], engine: Engine, *, is_charged: Callable[[Use], bool]
) -> Share | None:
    """Return the longest hoarder's share in which `use` has a part, or None.

    All the `others` add to the share. Its time counts only while `use`, or another that
    `is_charged`, is among them. The search ends at the first share that passes `LONGEST_SHARE`.
    """
    nearby = _nearby(use, others)
    if not _may_take_share(use, nearby, engine):
        return None
    longest = None
    measured = set()
    for position, layers, usable in _crowded_places(use, nearby, engine):
        if (layers, usable) in measured:
            continue
        measured.add((layers, usable))
        closed, duration = _measure(layers, usable, is_charged)
        if duration and (longest is None or duration > longest.duration):
            longest = Share(position, closed, len(usable), duration)
            if duration > LONGEST_SHARE:
                break
    return longest


def _nearby(use: Use, others: Sequence[Use]) -> dict[Use, complex]:
    """Return the uses that are close to this one in space and time, with their offsets from it."""
    earliest, latest = use.period.start - PERIOD, use.period.end + PERIOD
    found = {}
    for other in others:
        if other.period.end > earliest and other.period.start < latest:
            offset = offset_of(other.zone.centre, centre=use.zone.centre)
            if use.may_come_within(other.reach_km, offset):
                found[other] = offset
    return found


def _may_take_share(use: Use, nearby: dict[Use, complex], engine: Engine) -> bool:
    """Return False if a rough count rules a share out. Most filings need no sampling after it."""
    if use.reach_km < _LOOK_UP_STEP_KM / 2:
        # The zone is so small that one look-up gives the usable channels of all its places.
        closed = use.channels.union(*(other.channels for other in nearby))
        if len(closed) < MIN_CHANNELS:
            return False
        usable = _usable_at(use.zone.centre, use.in_force.start, engine)
        return is_hoarders_share(len(closed & usable), len(usable))
    # Where another use adds channels, only the uses that overlap that one can add more.
    for one, offset in nearby.items():
        if one.channels <= use.channels:
            continue
        overlapping = (
            other.channels
            for other, other_offset in nearby.items()
            if abs(offset - other_offset) <= one.reach_km + other.reach_km
        )
        if len(use.channels.union(*overlapping)) >= MIN_CHANNELS:
            return True
    return len(use.channels) >= MIN_CHANNELS


def _crowded_places(
    use: Use, nearby: dict[Use, complex], engine: Engine
) -> Iterator[tuple[Position, _Layers, frozenset[int]]]:
    """Yield each sampled place of `use` where the uses would take the share if they coincided."""
    offsets = {use: 0j, **nearby}
    samples = np.unique(np.concatenate([list(offsets.values()), *map(_sample, use.closures)]))
    samples = samples[np.argsort(abs(samples))]
    closed_at: list[dict[Use, frozenset[int]]] = [{} for _ in samples]
    for each, offset in offsets.items():
        # The planes of two zones that overlap are turned by a degree at most, which is ignored.
        shifted = samples - offset
        for channels, geometry in each.closures:
            for index in shapely.contains_xy(geometry, shifted.real, shifted.imag).nonzero()[0]:
                closed_at[index][each] = frozenset((*channels, *closed_at[index].get(each, ())))

    usable_in_square: dict[complex, frozenset[int]] = {}
    for sample, closed_by_use in zip(samples.tolist(), closed_at, strict=True):
        closed = frozenset().union(*closed_by_use.values())
        if use not in closed_by_use or len(closed) < MIN_CHANNELS:
            continue
        steps = sample / _LOOK_UP_STEP_KM
        square = complex(round(steps.real), round(steps.imag))
        if square not in usable_in_square:
            position = position_at(sample, centre=use.zone.centre)
            usable_in_square[square] = _usable_at(position, use.in_force.start, engine)
        usable = usable_in_square[square]
        if is_hoarders_share(len(closed & usable), len(usable)):
            yield position_at(sample, centre=use.zone.centre), tuple(closed_by_use.items()), usable


def _usable_at(position: Position, at: datetime, engine: Engine) -> frozenset[int]:
    return engine.portable_channels(position, at) if in_united_states(position) else frozenset()


def _sample(closure: PortableClosure) -> Offsets:
    """Return points on a grid over the closure, and just inside its edge."""
    geometry = closure.geometry
    step_km = geometry.area**0.5 / _SAMPLES_ACROSS
    south, west, north, east = geometry.bounds
    grid = np.arange(south, north, step_km)[:, None] + 1j * np.arange(west, east, step_km)
    edge = shapely.get_coordinates(geometry.buffer(-step_km / 20).segmentize(step_km))
    return np.concatenate([grid.ravel(), edge[:, 0] + 1j * edge[:, 1]])


def _measure(
    layers: _Layers, usable: frozenset[int], is_charged: Callable[[Use], bool]
) -> tuple[int, timedelta]:
    """Return the most channels that are closed at once, and the share's time in one period."""
    measured, _ = layers[0]
    closing = {use: channels & usable for use, channels in layers if channels & usable}
    changes = [
        (moment, step, use)
        for use in closing
        for span in use.spans
        for moment, step in zip(span, (1, -1), strict=True)
    ]
    changes.sort(key=lambda change: change[0])

    most_closed = 0
    charged = []
    own = []
    in_use: Counter[Use] = Counter()
    since = measured.in_force.start
    for moment, simultaneous in groupby(changes, key=lambda change: change[0]):
        closed = len(frozenset().union(*map(closing.__getitem__, in_use)))
        if is_hoarders_share(closed, len(usable)):
            if measured in in_use:
                own.append(Span(since, moment))
                most_closed = max(most_closed, closed)
            if measured in in_use or any(map(is_charged, in_use)):
                charged.append(Span(since, moment))
        for _, step, use in simultaneous:
            in_use[use] += step
        # This drops the uses whose count is back to zero.
        in_use = +in_use
        since = moment
    return most_closed, _most_in_one_period(merge_spans(charged), including=own)


def _most_in_one_period(spans: list[Span], *, including: list[Span]) -> timedelta:
    """Return the most time that the spans cover in any period that overlaps one of `including`."""
    starts = [span.start for span in spans]
    totals = [timedelta(), *accumulate(span.end - span.start for span in spans)]

    def time_before(moment: datetime) -> timedelta:
        count = bisect_left(starts, moment)
        unfinished = max(spans[count - 1].end - moment, timedelta()) if count else timedelta()
        return totals[count] - unfinished

    most = timedelta()
    # The fullest period starts as a span does, or ends as one does.
    for start in (*starts, *(span.end - PERIOD for span in (*spans, *including))):
        end = start + PERIOD
        first = bisect_right(including, start, key=lambda span: span.end)
        if first < len(including) and including[first].start < end:
            most = max(most, time_before(end) - time_before(start))
    return most
