"""What this process answers from, kept current: an answer after a commit reflects that commit."""

import gc
import threading
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import Q

from protection.engine import Engine
from protection.zones import Zone
from registrations.core.fields import position_of
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.statuses import ACTIVE_OR_HELD, Status
from registrations.incumbents import selectors as incumbents
from registrations.incumbents.facilities import licensed_facilities
from registrations.incumbents.terrain_store import terrain_of
from registrations.journal.versions import StateVersion, current_version
from registrations.runtime.devices import DeviceIndex, RegisteredDevice
from registrations.runtime.directives import apply_directives

_COLUMNS = (
    *("id", "status", "record", "lost_version", "removed_by"),
    *("identity", "administrator", "organisation_id", "heard"),
)


class Runtime(NamedTuple):
    version: StateVersion
    engine: Engine
    roster: DeviceIndex


class RuntimeCache:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: Runtime | None = None

    def current(self, version: StateVersion | None = None) -> Runtime:
        """Call it outside the journal's lock, or it could take in a change that is rolled back."""
        if (held := self._held) and held.version == (version or current_version()):
            return held
        with self._lock:
            # Read first: rows newer than this are merely applied twice.
            now, held = current_version(), self._held
            was = held.version if held else StateVersion()
            if held is None or now.generation != was.generation or now.revision < was.revision:
                held = _built(now)
            elif now.revision > was.revision:
                _apply(held, Q(revision__gt=was.revision))
                apply_directives(held.engine, since_revision=was.revision)
            self._held = held._replace(version=now)
            return self._held


def _built(version: StateVersion) -> Runtime:
    terrain = terrain_of(incumbents.current_dataset().terrain)
    engine = Engine(incumbents.edition(), incumbents.current_zones(), terrain)
    engine.index.update({"licences": [each.zone for each in licensed_facilities()]})
    held = Runtime(version, engine, DeviceIndex())
    _apply(held, Q(status__in=ACTIVE_OR_HELD) | Q(lost_version__isnull=False))
    apply_directives(engine, since_revision=0)
    # Or every full collection would walk all the zones, while devices wait.
    gc.freeze()
    return held


def _apply(held: Runtime, which: Q) -> None:
    zones = {}
    for row in Registration.objects.filter(which).values_list(*_COLUMNS, named=True).iterator():
        zones[row.id] = _zones(row, held.engine)
        held.roster.replace(row.id, _listed(row))
    held.engine.index.update(zones)


def _zones(row: Any, engine: Engine) -> list[Zone]:
    versions = [row.record] if row.status == Status.ACTIVE else []
    if row.lost_version and not row.removed_by and row.lost_version not in versions:
        versions.append(row.lost_version)
    return [zone for each in versions for zone in KINDS[each["kind"]].zones(each, engine)]


def _listed(row: Any) -> RegisteredDevice | None:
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
    )


current_runtime = RuntimeCache().current


def current_engine() -> Engine:
    return current_runtime().engine
