"""This process's rule engine and device index, kept in step with the database.

`current_runtime` reads the journal's state row on each call, so an answer reflects every change
that was committed before it. A new revision loads only the rows that changed. A new generation,
which an import sets, rebuilds everything.
"""

import gc
import threading
from itertools import starmap
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import Q
from django.utils.module_loading import import_string

from protection.directory import Directory
from protection.engine import Engine
from protection.gaps import Coverage
from protection.stations import Departure, Guest
from protection.zones import Zone
from registrations.core.fields import position_of
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.statuses import ACTIVE_OR_HELD, Status
from registrations.incumbents import coverage
from registrations.incumbents import selectors as incumbents
from registrations.incumbents.facilities import licensed_facilities
from registrations.incumbents.terrain_store import terrain_of
from registrations.journal.lock import LockRuleError, is_lock_held
from registrations.journal.selectors import is_in_service
from registrations.journal.versions import StateVersion, current_version
from registrations.runtime.devices import DeviceIndex, RegisteredDevice, report_hash
from registrations.runtime.directives import apply_directives

_COLUMNS = (
    "id",
    "status",
    "record",
    "lost_version",
    "removed_by",
    "identity",
    "administrator",
    "organisation_id",
    "heard",
)


class Runtime(NamedTuple):
    """The engine and the device index, and the version of the database that they reflect."""

    version: StateVersion
    engine: Engine
    devices: DeviceIndex


class RuntimeCache:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runtime: Runtime | None = None

    def current(self, version: StateVersion | None = None) -> Runtime:
        """Return the runtime, updated if need be. Pass `version` if it has just been read."""
        if is_lock_held():
            # Inside the lock, this could load a change that is then rolled back.
            raise LockRuleError("Get the runtime before taking the journal's lock.")
        runtime = self._runtime
        if runtime and runtime.version == (version or current_version()):
            return runtime
        with self._lock:
            # The version is read before the rows. A row that is newer than it is only loaded twice.
            latest = current_version()
            runtime = self._runtime
            if runtime is None or _needs_rebuild(runtime.version, latest):
                runtime = _build(latest)
                # Otherwise every full garbage collection would walk the zones while devices wait.
                gc.freeze()
            elif latest.revision > runtime.version.revision:
                _load_registrations(runtime, Q(revision__gt=runtime.version.revision))
                apply_directives(runtime.engine, since_revision=runtime.version.revision)
            self._runtime = runtime._replace(version=latest)
            return self._runtime

    def recent_engine(self) -> Engine:
        """Return an engine whose stations are current, though its registrations may lag.

        Unlike `current`, this may be called under the journal's lock. Building an engine there is
        slow, so a service that will need one should call `current_engine` before it takes the lock.
        """
        runtime = self._runtime
        latest = current_version()
        if runtime and runtime.version.generation == latest.generation:
            return runtime.engine
        # This one is not kept, because it may hold changes that will be rolled back.
        return _build(latest).engine


def _needs_rebuild(loaded: StateVersion, latest: StateVersion) -> bool:
    # The revision goes backwards when the database is restored from a backup.
    return latest.generation != loaded.generation or latest.revision < loaded.revision


def _build(version: StateVersion) -> Runtime:
    dataset = incumbents.current_dataset()
    terrain = terrain_of(dataset.terrain)
    stations = incumbents.current_zones()
    directory = Directory(
        stations, starmap(Guest, dataset.guests), starmap(Departure, dataset.departures)
    )
    engine = Engine(
        incumbents.edition(),
        stations,
        terrain,
        licensed=[each.zone for each in licensed_facilities()],
        directory=directory,
        coverage=_read_coverage(),
    )
    runtime = Runtime(version, engine, DeviceIndex())
    _load_registrations(runtime, Q(status__in=ACTIVE_OR_HELD) | Q(lost_version__isnull=False))
    apply_directives(engine, since_revision=0)
    return runtime


def _read_coverage() -> Coverage:
    return Coverage(
        stations=coverage.station_shortfalls(),
        unsurveyed=coverage.unsurveyed_contours(),
        unloaded=import_string(settings.TVWS_SOURCE_GAPS)(),
        unoutlined_blocks=coverage.unoutlined_blocks(),
        in_service=is_in_service(),
    )


def _load_registrations(runtime: Runtime, condition: Q) -> None:
    """Replace the zones and the device entries of the registrations that meet the condition."""
    zones = {}
    for row in Registration.objects.filter(condition).values_list(*_COLUMNS, named=True).iterator():
        zones[row.id] = _zones_of(row, runtime.engine)
        runtime.devices.replace(row.id, _registered_device(row))
    runtime.engine.index.update(zones)


def _zones_of(row: Any, engine: Engine) -> list[Zone]:
    """Return the zones of the registration if it is active, and of any version its origin lost."""
    versions = [row.record] if row.status == Status.ACTIVE else []
    if row.lost_version and not row.removed_by and row.lost_version not in versions:
        versions.append(row.lost_version)
    return [zone for each in versions for zone in KINDS[each["kind"]].zones(each, engine)]


def _registered_device(row: Any) -> RegisteredDevice | None:
    if not row.identity or row.status not in ACTIVE_OR_HELD:
        return None
    return RegisteredDevice(
        row.id,
        row.identity,
        is_copy=row.administrator != settings.TVWS_CODE,
        organisation_id=row.organisation_id,
        active=row.status == Status.ACTIVE,
        position=position_of(row.record["location"]),
        height_m=row.record["height_m"],
        heard=row.heard,
        last_report=report_hash(row.record, row.record["height_m"]),
    )


_cache = RuntimeCache()
current_runtime = _cache.current
recent_engine = _cache.recent_engine


def current_engine() -> Engine:
    return current_runtime().engine
