"""Load TV stations and terrain, all or nothing.

A load computes its contours outside the journal's lock, into a dataset that is not yet current. It
takes the lock only to make that dataset current.
"""

import fcntl
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.utils import timezone
from django.utils.text import slugify

from protection.call_signs import without_suffix
from protection.contours import contour_of
from protection.stations import Guest, Service, Station
from protection.terrain import Terrain
from registrations.core.db.locks import LONG_TIMEOUT_SECONDS
from registrations.core.errors import ConflictError
from registrations.core.hashing import canonical, hash_of
from registrations.incumbents import holding, rebasing, succession, terrain_store
from registrations.incumbents.changes import (
    HELD_SUFFIX,
    NO_CONSENT,
    Consent,
    HeldError,
    ImportChange,
    change_of,
    keep_history,
)
from registrations.incumbents.models import (
    CONTOUR_DTYPE,
    Correction,
    Dataset,
    Transmitter,
    station_to_json,
)
from registrations.incumbents.selectors import (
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


class StationSet(NamedTuple):
    """A complete list of stations, and the name of its source."""

    source: str
    stations: Sequence[Station]
    guests: Sequence[Guest] = ()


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


class _Update:
    """The stations that a load will store, by their ids, and how they differ from those stored."""

    def __init__(
        self,
        stations: dict[str, Station],
        stored: dict[str, _StoredTransmitter],
        source: str = "",
        corrections: Sequence[Correction] = (),
    ) -> None:
        self.stations = stations
        self.stored = stored
        self.source = source
        self.corrections = corrections
        self.hashes = {key: hash_of(canonical(vars(each))) for key, each in stations.items()}
        self.changes = _station_changes(stored, stations, self.hashes)


def load(
    stations: StationSet | None,
    terrain: Sequence[TerrainFile] = (),
    *,
    consent: Consent = NO_CONSENT,
    progress: Progress = lambda *_: None,
) -> Loaded:
    """Replace the stations, unless ``stations`` is None, and add the terrain files.

    If too many stations would be lost or weakened without the administrator's consent, load only
    what the file adds, without the terrain, and raise `HeldError`.
    """
    with load_lock():
        old = current_dataset()
        new = Dataset(
            station_source=old.station_source,
            stations_loaded=old.stations_loaded,
            guests=old.guests,
            departures=old.departures,
        )
        stored = _stored_transmitters()
        if stations is None:
            _replace_dataset(old, new, _Update(_current_stations(), stored), terrain, progress)
            return Loaded([], _terrain_changes(old.terrain, new.terrain))

        by_key = _assign_keys(stations.stations)
        corrections = rebasing.correct_stations(by_key)
        update = _Update(by_key, stored, stations.source, corrections)
        # A station that the administrator added is no loss when the source's row replaces it.
        added = {each.key for each in corrections if each.source_row is None}
        countries = {key: each.country for key, each in stored.items() if key not in added}
        if loss := holding.reason_to_hold(countries, by_key, update.changes, consent):
            known_guests = {Guest(*each).facility_id for each in old.guests}
            new_guests = [each for each in stations.guests if each.facility_id not in known_guests]
            new.guests = old.guests + [list(each) for each in new_guests]
            gains = holding.with_gains(_current_stations(), by_key, update.changes)
            _replace_dataset(old, new, _Update(gains, stored, stations.source), (), progress)
            raise HeldError(loss, update.changes)

        new.station_source = stations.source[:300]
        new.stations_loaded = timezone.now()
        new.guests = [list(each) for each in stations.guests]
        gone = succession.departures(succession.former_transmitters(old), by_key.values())
        new.departures = [list(each) for each in gone]
        _replace_dataset(old, new, update, terrain, progress)
        return Loaded(update.changes, _terrain_changes(old.terrain, new.terrain))


def _stored_transmitters() -> dict[str, _StoredTransmitter]:
    rows = current_transmitters().values_list("key", *_StoredTransmitter._fields)
    return {key: _StoredTransmitter(*columns) for key, *columns in rows}


def _current_stations() -> dict[str, Station]:
    return {row.key: row.station for row in current_transmitters().iterator()}


def _replace_dataset(
    old: Dataset, new: Dataset, update: _Update, terrain: Sequence[TerrainFile], progress: Progress
) -> None:
    """Fill the new dataset with the stations and their contours, and make it current."""
    by_key, hashes = update.stations, update.hashes
    try:
        new.station_count = len(by_key)
        new.terrain = _store_terrain(old.terrain, terrain)
        new_terrain = terrain_store.terrain_of(new.terrain)
        inputs = {key: _contour_inputs(hashes[key], by_key[key], new_terrain) for key in by_key}
        unchanged = inputs == {key: each.contour_inputs for key, each in update.stored.items()}
        if old.pk and unchanged and (new.terrain, new.guests) == (old.terrain, old.guests):
            with journal.locked():
                new.pk = old.pk
                new.save(update_fields=["station_source", "stations_loaded"])
                rebasing.save(update.corrections)
            return
        new.save()
        rows = (_new_transmitter(new, key, by_key[key], hashes[key], inputs[key]) for key in by_key)
        _save_with_contours(
            rows, old, new_terrain, lambda done: progress("Contours", done, len(by_key))
        )
        # Giving up here would throw away every contour that was just computed.
        with journal.locked(timeout_seconds=LONG_TIMEOUT_SECONDS) as state:
            _make_current(state, old, new, update)
    finally:
        Dataset.objects.filter(current=False).delete()
        # A look-up that began before the switch may still be reading the old tiles.
        terrain_store.keep_only(current_dataset().terrain + old.terrain)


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


def _assign_keys(stations: Sequence[Station]) -> dict[str, Station]:
    """Return the stations by their public ids, which are made of the facility id and site number.

    A replacement translator can share both with its station, so its id also has its channel, and
    then a counter if that is not enough. Unrelated foreign stations can share a facility id, so
    theirs also have their call signs.
    """
    call_signs = defaultdict(set)
    for station in stations:
        call_signs[station.facility_id].add(station.call_sign)
    by_key: dict[str, Station] = {}
    rank = list(Service).index
    for station in sorted(
        stations, key=lambda s: (rank(s.service), s.channel, *s.position, -(s.erp_kw or 0))
    ):
        base = f"{station.facility_id}-{station.site_number}"
        if station.country != "US" and len(call_signs[station.facility_id]) > 1:
            base += f"-{slugify(station.call_sign)}"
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
        if not key.endswith(HELD_SUFFIX):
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


def _make_current(state: State, old: Dataset, new: Dataset, update: _Update) -> None:
    """Make the new dataset current, and record its changes. It needs the journal's lock."""
    if current_dataset().pk != old.pk:
        raise ConflictError("Another load finished meanwhile. Run this one again.")
    Dataset.objects.filter(current=True).update(current=False)
    Dataset.objects.filter(pk=new.pk).update(current=True)
    keep_history(update.changes, update.source)
    rebasing.save(update.corrections)
    journal.invalidate_indexes(state)
    outbox.queue(Topic.IMPORTED)
