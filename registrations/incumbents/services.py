"""Load TV stations and terrain, all or nothing.

A load computes its contours outside the journal's lock, into a dataset that is not yet current. It
takes the lock only to make that dataset current.
"""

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
    describe_loss,
    keep_history,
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
from registrations.journal.models import State
from registrations.notices import outbox
from registrations.notices.models import Topic

# A callback that takes the name of a step, the number of items done, and their total.
Progress = Callable[[str, int, int], None]

# Transactions stay short, because SQLite has one writer and registrations must get their turn.
_ROWS_PER_TRANSACTION = 500
# Stations do move and retune, so in a short list a few such changes are no sign of a bad file.
_ORDINARY_SETBACKS = 50


class StationSet(NamedTuple):
    """A complete list of stations, and the name of its source."""

    source: str
    stations: Sequence[Station]


class Loaded(NamedTuple):
    """The changes that a load made."""

    stations: list[ImportChange]
    terrain: list[ImportChange]


class _StoredTransmitter(NamedTuple):
    """The columns of a stored transmitter that show whether it has changed."""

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
    """Replace the stations, unless ``stations`` is None, and add the terrain files.

    Raise `HeldError`, before any terrain is stored, if too many stations would be lost or weakened
    without the administrator's consent.
    """
    with load_lock():
        old = current_dataset()
        rows = current_transmitters()
        stored = {
            key: _StoredTransmitter(*columns)
            for key, *columns in rows.values_list("key", *_StoredTransmitter._fields)
        }
        if stations:
            by_key = _assign_keys(stations.stations)
            outdated = _apply_corrections(by_key)
        else:
            by_key = {row.key: row.station for row in rows.iterator()}
            outdated = Correction.objects.none()
        hashes = {key: hash_of(canonical(vars(station))) for key, station in by_key.items()}
        changes = _station_changes(stored, by_key, hashes)
        loss = _describe_large_loss(stored, by_key, changes)
        if loss and not consent.covers(changes):
            raise HeldError(loss, changes)
        try:
            new = Dataset(
                station_count=len(by_key),
                station_source=stations.source[:300] if stations else old.station_source,
                stations_loaded=timezone.now() if stations else old.stations_loaded,
                terrain=_store_terrain(old.terrain, terrain),
            )
            new_terrain = terrain_store.terrain_of(new.terrain)
            inputs = {key: _contour_inputs(hashes[key], by_key[key], new_terrain) for key in by_key}
            unchanged = inputs == {key: each.contour_inputs for key, each in stored.items()}
            if old.pk and unchanged and new.terrain == old.terrain:
                new.pk = old.pk
                new.save(update_fields=["station_source", "stations_loaded"])
                outdated.update(ended=timezone.now())
            else:
                new.save()
                new_rows = (
                    _new_transmitter(new, key, by_key[key], hashes[key], inputs[key])
                    for key in by_key
                )
                _save_with_contours(
                    new_rows, old, new_terrain, lambda done: progress("Contours", done, len(by_key))
                )
                # Giving up here would throw away every contour that was just computed.
                with journal.locked(timeout_seconds=LONG_TIMEOUT_SECONDS) as state:
                    _make_current(state, old, new, changes)
                    outdated.update(ended=timezone.now())
        finally:
            Dataset.objects.filter(current=False).delete()
            # A look-up that began before the switch may still be reading the old tiles.
            terrain_store.keep_only(current_dataset().terrain + old.terrain)
    return Loaded(changes, _terrain_changes(old.terrain, new.terrain))


@contextmanager
def load_lock() -> Iterator[None]:
    """Hold the lock that loads and corrections share. Raise `ConflictError` if it is taken."""
    with (Path(settings.TVWS_HOME) / "load.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ConflictError("Another load is running. Wait for it to finish.") from None
        yield


def build_transmitter(key: str, station: Station) -> Transmitter:
    """Build an unsaved row of the current dataset, with its contour.

    The caller must hold `load_lock` until the row is saved.
    """
    dataset = current_dataset()
    filed_hash = hash_of(canonical(vars(station)))
    terrain = terrain_store.terrain_of(dataset.terrain)
    row = _new_transmitter(
        dataset, key, station, filed_hash, _contour_inputs(filed_hash, station, terrain)
    )
    _compute_contour(row, terrain)
    return row


def _apply_corrections(by_key: dict[str, Station]) -> QuerySet[Correction]:
    """Apply the corrections to ``by_key`` in place, and return those that are outdated.

    A correction is outdated, and is not applied, if the file changes the row that it corrected.
    """
    outdated = []
    for each in corrections_in_force("station"):
        if by_key.get(each.key) != station_from_json(each.source_row):
            outdated.append(each.pk)
        elif each.row is None:
            del by_key[each.key]
        else:
            by_key[each.key] = station_from_json(each.row)
    return Correction.objects.filter(pk__in=outdated)


def _assign_keys(stations: Sequence[Station]) -> dict[str, Station]:
    """Return the stations by their public ids, which are made of the facility id and site number.

    A replacement translator can share both with its station, so its id also has its channel, and
    then a counter if that is not enough.
    """
    by_key: dict[str, Station] = {}
    rank = list(Service).index
    for station in sorted(stations, key=lambda s: (rank(s.service), s.channel, *s.position)):
        base = f"{station.facility_id}-{station.site_number}"
        key = base
        repeats = 0
        while key in by_key:
            repeats += 1
            key = f"{base}-{station.channel}"
            if repeats > 1:
                key += f"-{repeats}"
        by_key[key] = station
    return by_key


def _station_changes(
    stored: dict[str, _StoredTransmitter], by_key: dict[str, Station], hashes: dict[str, str]
) -> list[ImportChange]:
    changes = []
    for key in stored.keys() - by_key.keys():
        changes += change_of("station", key, stored[key].call_sign, {}, None)
    for key, station in by_key.items():
        if key not in stored:
            changes += change_of("station", key, station.call_sign, None, {})
    common = stored.keys() & by_key.keys()
    altered = {key for key in common if stored[key].filed_hash != hashes[key]}
    if altered:
        for key, filed in current_transmitters().order_by().values_list("key", "filed").iterator():
            if key in altered:
                new = by_key[key]
                changes += change_of("station", key, new.call_sign, filed, station_to_json(new))
    return changes


def _describe_large_loss(
    stored: dict[str, _StoredTransmitter], by_key: dict[str, Station], changes: list[ImportChange]
) -> str | None:
    """Return the reason to hold this file for review, or None if there is none."""
    gone = {each.country for each in stored.values()} - {each.country for each in by_key.values()}
    if gone:
        return f"It would drop all the stations of {' and '.join(sorted(gone))}."
    # Additions do not offset losses, because a wrong file can be as long as the right one.
    lost = sum(each.is_loss for each in changes)
    if lost > len(stored) * MAX_SHARE_LOST:
        return describe_loss(lost, "station", len(stored))
    setbacks = sum(each.is_setback for each in changes)
    if setbacks > max(len(stored) * MAX_SHARE_LOST, _ORDINARY_SETBACKS):
        return f"It would move, retune or weaken {setbacks:,} of the {len(stored):,} stations."
    return None


def _store_terrain(listings: list[Listing], files: Sequence[TerrainFile]) -> list[Listing]:
    """Store the files, and return the new listings. A file replaces one of the same grid."""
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
    """Return a hash of the edition, the station's data and the terrain tiles around it."""
    tiles = [(tile.id, vars(tile.grid)) for tile in terrain.tiles_around(station.position)]
    return hash_of(canonical([edition().name, filed_hash, tiles]))


def _new_transmitter(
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


def _save_with_contours(
    rows: Iterator[Transmitter], old: Dataset, terrain: Terrain, on_saved: Callable[[int], None]
) -> None:
    """Save the rows in batches. Reuse each contour of ``old`` whose inputs have not changed."""
    done = 0
    while batch := list(islice(rows, _ROWS_PER_TRANSACTION)):
        loaded = Transmitter.objects.filter(dataset=old.pk, key__in=[row.key for row in batch])
        columns = loaded.values_list("contour_inputs", "contour", "assumptions")
        reusable = {inputs: (contour, assumptions) for inputs, contour, assumptions in columns}
        for row in batch:
            if row.contour_inputs in reusable:
                row.contour, row.assumptions = reusable[row.contour_inputs]
            else:
                _compute_contour(row, terrain)
        Transmitter.objects.bulk_create(batch)
        done += len(batch)
        on_saved(done)


def _compute_contour(row: Transmitter, terrain: Terrain) -> None:
    distances_km, assumptions = contour_of(row.station, terrain, edition())
    row.contour = distances_km.astype(CONTOUR_DTYPE).tobytes()
    row.assumptions = list(assumptions)


def _make_current(state: State, old: Dataset, new: Dataset, changes: list[ImportChange]) -> None:
    """Make the new dataset current, and record its changes. It needs the journal's lock."""
    if current_dataset().pk != old.pk:
        raise ConflictError("Another load finished meanwhile. Run this one again.")
    Dataset.objects.filter(current=True).update(current=False)
    Dataset.objects.filter(pk=new.pk).update(current=True)
    keep_history(changes, new.station_source)
    journal.invalidate_indexes(state)
    outbox.queue(Topic.IMPORTED)
