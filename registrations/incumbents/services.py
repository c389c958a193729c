"""Replacing the stations and adding terrain, all or nothing."""

import fcntl
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from django.conf import settings
from django.utils import timezone

from protection.contours import contour_of
from protection.directory import without_suffix
from protection.stations import Service, Station
from protection.terrain import Terrain
from registrations.errors import OutOfTurnError, RefusalError
from registrations.incumbents import terrain_store
from registrations.incumbents.models import (
    CONTOUR_DTYPE,
    Dataset,
    StationEvent,
    Transmitter,
    station_to_json,
)
from registrations.incumbents.selectors import current_dataset, current_transmitters, edition
from registrations.incumbents.terrain_store import TerrainFile
from registrations.journal import writing as journal
from registrations.journal.hashing import canonical, hash_of

# (what, done, of)
Progress = Callable[[str, int, int], None]

MAX_SHARE_DROPPED = 0.05
# Short transactions, because SQLite has one writer and registrations must get their turn.
_ROWS_PER_TRANSACTION = 500


class StationSet(NamedTuple):
    source: str
    stations: Sequence[Station]


class Loaded(NamedTuple):
    dataset: Dataset
    actions: Counter[str]
    approximate: int


def load(
    stations: StationSet | None,
    terrain: Sequence[TerrainFile] = (),
    *,
    force: bool = False,
    progress: Progress = lambda *_: None,
) -> Loaded:
    with _only_load():
        old = current_dataset()
        before = {row.key: row for row in current_transmitters()}
        if stations is None:
            keyed = {key: row.station for key, row in before.items()}
        else:
            keyed = _keyed(stations.stations)
            if not force:
                _refuse_large_loss([row.country for row in before.values()], stations)
        try:
            new = _stage(old, stations, terrain, len(keyed))
            rows = _stage_transmitters(new, keyed, before, progress)
            events = list(_events(before, rows, new.station_source))
            with journal.locked() as state:
                if current_dataset().pk != old.pk:
                    raise OutOfTurnError("Another load finished meanwhile. Run this one again.")
                Dataset.objects.filter(current=True).update(current=False)
                Dataset.objects.filter(pk=new.pk).update(current=True)
                StationEvent.objects.bulk_create(events)
                journal.rebuild_indexes(state)
        finally:
            Dataset.objects.filter(current=False).delete()
            # A look-up that began before the switch may still be reading the old tiles.
            terrain_store.keep_only(current_dataset().terrain + old.terrain)
    approximate = sum(bool(row.assumptions) for row in rows.values())
    return Loaded(new, Counter(event.action for event in events), approximate)


@contextmanager
def _only_load() -> Iterator[None]:
    with (Path(settings.TVWS_HOME) / "load.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OutOfTurnError("Another load is running. Wait for it to finish.") from None
        yield


def _refuse_large_loss(countries_before: list[str], new: StationSet) -> None:
    """A file cut off between two records looks whole, except that it is short."""
    gone = sorted(set(countries_before) - {station.country for station in new.stations})
    if len(new.stations) < len(countries_before) * (1 - MAX_SHARE_DROPPED):
        loss = f"has {len(new.stations):,} transmitters where {len(countries_before):,} are loaded"
    elif gone:
        loss = f"has none of the stations of {' and '.join(gone)} that are loaded"
    else:
        return
    raise RefusalError(
        f"{new.source} {loss}, so it may be cut off. If the loss is real, repeat with --force."
    )


def _keyed(stations: Sequence[Station]) -> dict[str, Station]:
    """Facility and site; a replacement translator that shares both adds its channel."""
    keyed: dict[str, Station] = {}
    rank = list(Service).index
    for station in sorted(stations, key=lambda s: (rank(s.service), s.channel, *s.position)):
        key = plain = f"{station.facility_id}-{station.site_number}"
        repeats = 0
        while key in keyed:
            repeats += 1
            key = f"{plain}-{station.channel}" + (f"-{repeats}" if repeats > 1 else "")
        keyed[key] = station
    return keyed


def _stage(
    old: Dataset, stations: StationSet | None, terrain: Sequence[TerrainFile], count: int
) -> Dataset:
    listings = old.terrain
    for file in terrain:
        listing = terrain_store.store(file)
        listings = [listing, *(each for each in listings if each["grid"] != listing["grid"])]
    return Dataset.objects.create(
        station_count=count,
        station_source=stations.source[:300] if stations else old.station_source,
        stations_loaded=timezone.now() if stations else old.stations_loaded,
        terrain=listings,
    )


def _stage_transmitters(
    dataset: Dataset, keyed: dict[str, Station], before: dict[str, Transmitter], progress: Progress
) -> dict[str, Transmitter]:
    terrain = terrain_store.terrain_of(dataset.terrain)
    keys, rows = list(keyed), {}
    for start in range(0, len(keys), _ROWS_PER_TRANSACTION):
        batch = {
            key: _transmitter(dataset, key, keyed[key], terrain, before.get(key))
            for key in keys[start : start + _ROWS_PER_TRANSACTION]
        }
        Transmitter.objects.bulk_create(batch.values())
        rows.update(batch)
        progress("Contours", len(rows), len(keys))
    return rows


def _transmitter(
    dataset: Dataset, key: str, station: Station, terrain: Terrain, old: Transmitter | None
) -> Transmitter:
    filed = station_to_json(station)
    tiles = [(tile.id, vars(tile.grid)) for tile in terrain.tiles_around(station.position)]
    inputs = hash_of(canonical([edition().name, filed, tiles]))
    if old and old.contour_inputs == inputs:
        contour, assumptions = old.contour, old.assumptions
    else:
        distances_km, assumptions = contour_of(station, terrain, edition())
        contour = distances_km.astype(CONTOUR_DTYPE).tobytes()
    return Transmitter(
        dataset=dataset,
        key=key,
        filed=filed,
        call_sign=station.call_sign,
        stem=without_suffix(station.call_sign),
        facility_id=station.facility_id,
        channel=station.channel,
        country=station.country,
        latitude=station.latitude,
        longitude=station.longitude,
        search_text=f"{station.call_sign} {station.facility_id} {station.community} "
        f"{station.licensee}".casefold(),
        contour=contour,
        assumptions=list(assumptions),
        contour_inputs=inputs,
    )


def _events(
    before: dict[str, Transmitter], after: dict[str, Transmitter], source: str
) -> Iterator[StationEvent]:
    for key, row in (before | after).items():
        changes: dict[str, Any] = {}
        if key not in before:
            action = StationEvent.Action.ADDED
        elif key not in after:
            action = StationEvent.Action.REMOVED
        else:
            action, was = StationEvent.Action.CHANGED, before[key].filed
            changes = {f: [was.get(f), now] for f, now in row.filed.items() if was.get(f) != now}
            if not changes:
                continue
        yield StationEvent(
            key=key, call_sign=row.call_sign, action=action, source=source, changes=changes
        )
