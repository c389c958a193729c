"""Replacing the stations and adding terrain, all or nothing."""

import fcntl
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from protection.call_signs import without_suffix
from protection.contours import contour_of
from protection.stations import Service, Station
from protection.terrain import Terrain
from registrations.core.db.locks import LONG_TIMEOUT_SECONDS
from registrations.core.errors import ConflictError
from registrations.core.hashing import canonical, hash_of
from registrations.incumbents import terrain_store
from registrations.incumbents.changes import (
    MAX_SHARE_LOST,
    NO_CONSENT,
    Consent,
    HeldError,
    ImportChange,
    change_of,
    keep_history,
    large_loss,
)
from registrations.incumbents.models import (
    CONTOUR_DTYPE,
    Correction,
    Dataset,
    Transmitter,
    station_from_json,
    station_to_json,
)
from registrations.incumbents.selectors import (
    corrections_in_force,
    current_dataset,
    current_transmitters,
    edition,
)
from registrations.incumbents.terrain_store import Listing, TerrainFile
from registrations.journal import services as journal
from registrations.notices import outbox
from registrations.notices.models import Topic

# (what, done, of)
Progress = Callable[[str, int, int], None]

# Short transactions, because SQLite has one writer and registrations must get their turn.
_ROWS_PER_TRANSACTION = 500
# Stations do move and retune, so in a short list a few such changes are no sign of a bad file.
_ORDINARY_SETBACKS = 50


class StationSet(NamedTuple):
    source: str
    stations: Sequence[Station]


class Loaded(NamedTuple):
    stations: list[ImportChange]
    terrain: list[ImportChange]


class _Known(NamedTuple):
    """Enough of a loaded transmitter to tell whether it has changed."""

    call_sign: str
    country: str
    filed_hash: str
    contour_inputs: str


def load(
    stations: StationSet | None,
    terrain: Sequence[TerrainFile] = (),
    *,
    consent: Consent = NO_CONSENT,
    progress: Progress = lambda *_: None,
) -> Loaded:
    """Raises `HeldError`, before it touches the terrain, if too many stations would go."""
    with only_load():
        old, rows = current_dataset(), current_transmitters()
        known = {key: _Known(*rest) for key, *rest in rows.values_list("key", *_Known._fields)}
        keyed = (
            _keyed(stations.stations) if stations else {r.key: r.station for r in rows.iterator()}
        )
        outdated = _lay_corrections_over(keyed) if stations else Correction.objects.none()
        hashes = {key: hash_of(canonical(vars(station))) for key, station in keyed.items()}
        changes = _changes(known, keyed, hashes)
        if not consent.covers(changes) and (loss := _large_loss(known, keyed, changes)):
            raise HeldError(loss, changes)
        try:
            new = Dataset(
                station_count=len(keyed),
                station_source=stations.source[:300] if stations else old.station_source,
                stations_loaded=timezone.now() if stations else old.stations_loaded,
                terrain=_with_terrain(old.terrain, terrain),
            )
            ground = terrain_store.terrain_of(new.terrain)
            inputs = {key: _contour_inputs(hashes[key], keyed[key], ground) for key in keyed}
            unchanged = inputs == {key: each.contour_inputs for key, each in known.items()}
            if old.pk and unchanged and new.terrain == old.terrain:
                new.pk = old.pk
                new.save(update_fields=["station_source", "stations_loaded"])
                outdated.update(ended=timezone.now())
            else:
                new.save()
                fresh = (_transmitter(new, k, keyed[k], hashes[k], inputs[k]) for k in keyed)
                _stage(fresh, old, ground, lambda done: progress("Contours", done, len(keyed)))
                # Giving up here would throw away every contour that was just computed.
                with journal.locked(timeout_seconds=LONG_TIMEOUT_SECONDS):
                    _switch(old, new, changes)
                    outdated.update(ended=timezone.now())
        finally:
            Dataset.objects.filter(current=False).delete()
            # A look-up that began before the switch may still be reading the old tiles.
            terrain_store.keep_only(current_dataset().terrain + old.terrain)
    return Loaded(changes, _terrain_changes(old.terrain, new.terrain))


@contextmanager
def only_load() -> Iterator[None]:
    with (Path(settings.TVWS_HOME) / "load.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ConflictError("Another load is running. Wait for it to finish.") from None
        yield


def contoured(key: str, station: Station) -> Transmitter:
    """An unsaved row of the current stations. Hold `only_load` until it is saved."""
    dataset, filed_hash = current_dataset(), hash_of(canonical(vars(station)))
    terrain = terrain_store.terrain_of(dataset.terrain)
    row = _transmitter(
        dataset, key, station, filed_hash, _contour_inputs(filed_hash, station, terrain)
    )
    _compute_contour(row, terrain)
    return row


def _lay_corrections_over(keyed: dict[str, Station]) -> QuerySet[Correction]:
    """Gives those that the file outdates, by changing the row that they corrected."""
    outdated = []
    for each in corrections_in_force("station"):
        if keyed.get(each.key) != station_from_json(each.source_row):
            outdated.append(each.pk)
        elif each.row is None:
            del keyed[each.key]
        else:
            keyed[each.key] = station_from_json(each.row)
    return Correction.objects.filter(pk__in=outdated)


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


def _changes(
    known: dict[str, _Known], keyed: dict[str, Station], hashes: dict[str, str]
) -> list[ImportChange]:
    changes = []
    for key in known.keys() - keyed.keys():
        changes += change_of("station", key, known[key].call_sign, {}, None)
    for key, station in keyed.items():
        if key not in known:
            changes += change_of("station", key, station.call_sign, None, {})
    if altered := {
        key for key in known.keys() & keyed.keys() if known[key].filed_hash != hashes[key]
    }:
        for key, filed in current_transmitters().order_by().values_list("key", "filed").iterator():
            if key in altered:
                now = keyed[key]
                changes += change_of("station", key, now.call_sign, filed, station_to_json(now))
    return changes


def _large_loss(
    known: dict[str, _Known], keyed: dict[str, Station], changes: list[ImportChange]
) -> str | None:
    gone = {each.country for each in known.values()} - {each.country for each in keyed.values()}
    if gone:
        return f"It would drop all the stations of {' and '.join(sorted(gone))}."
    if loss := large_loss(changes, "station", len(known)):
        return loss
    setbacks = sum(each.is_setback for each in changes)
    if setbacks > max(len(known) * MAX_SHARE_LOST, _ORDINARY_SETBACKS):
        return f"It would move, retune or weaken {setbacks:,} of the {len(known):,} stations."
    return None


def _with_terrain(listings: list[Listing], files: Sequence[TerrainFile]) -> list[Listing]:
    for listing in map(terrain_store.store, files):
        if listing not in listings:
            listings = [listing, *(each for each in listings if each["grid"] != listing["grid"])]
    return listings


def _terrain_changes(old: list[Listing], new: list[Listing]) -> list[ImportChange]:
    before = {canonical(each["grid"]): {"content": each["id"]} for each in old}
    return [
        change
        for each in new
        for change in change_of(
            "terrain file",
            each["id"],
            each["name"],
            before.get(canonical(each["grid"])),
            {"content": each["id"]},
        )
    ]


def _contour_inputs(filed_hash: str, station: Station, terrain: Terrain) -> str:
    tiles = [(tile.id, vars(tile.grid)) for tile in terrain.tiles_around(station.position)]
    return hash_of(canonical([edition().name, filed_hash, tiles]))


def _transmitter(
    dataset: Dataset, key: str, station: Station, filed_hash: str, contour_inputs: str
) -> Transmitter:
    return Transmitter(
        dataset=dataset,
        key=key,
        filed=station_to_json(station),
        filed_hash=filed_hash,
        call_sign=station.call_sign,
        stem=without_suffix(station.call_sign),
        facility_id=station.facility_id,
        channel=station.channel,
        country=station.country,
        latitude=station.latitude,
        longitude=station.longitude,
        search_text=f"{station.call_sign} {station.facility_id} {station.community} "
        f"{station.licensee}".casefold(),
        contour_inputs=contour_inputs,
    )


def _stage(
    rows: Iterator[Transmitter], old: Dataset, terrain: Terrain, on_saved: Callable[[int], None]
) -> None:
    """Saves them with their contours, computing only those whose inputs have changed."""
    done = 0
    while batch := list(islice(rows, _ROWS_PER_TRANSACTION)):
        loaded = Transmitter.objects.filter(dataset=old.pk, key__in=[row.key for row in batch])
        columns = loaded.values_list("contour_inputs", "contour", "assumptions")
        ready = {inputs: (contour, assumptions) for inputs, contour, assumptions in columns}
        for row in batch:
            if row.contour_inputs in ready:
                row.contour, row.assumptions = ready[row.contour_inputs]
            else:
                _compute_contour(row, terrain)
        Transmitter.objects.bulk_create(batch)
        on_saved(done := done + len(batch))


def _compute_contour(row: Transmitter, terrain: Terrain) -> None:
    distances_km, assumptions = contour_of(row.station, terrain, edition())
    row.contour = distances_km.astype(CONTOUR_DTYPE).tobytes()
    row.assumptions = list(assumptions)


def _switch(old: Dataset, new: Dataset, changes: list[ImportChange]) -> None:
    with journal.locked() as state:
        if current_dataset().pk != old.pk:
            raise ConflictError("Another load finished meanwhile. Run this one again.")
        Dataset.objects.filter(current=True).update(current=False)
        Dataset.objects.filter(pk=new.pk).update(current=True)
        keep_history(changes, new.station_source)
        journal.invalidate_indexes(state)
        outbox.queue(Topic.IMPORTED)
