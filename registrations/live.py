"""This process's engine, kept current: an answer given after a commit reflects that commit."""

import gc
import threading

from django.db.models import Q

from protection.engine import Engine
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.statuses import Status
from registrations.incumbents import selectors as incumbents
from registrations.incumbents.facilities import licensed
from registrations.incumbents.terrain_store import terrain_of
from registrations.journal.versions import Version, current_version
from registrations.orders.zones import apply_directives


class LiveEngine:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: tuple[Version, Engine] | None = None

    def current(self, version: Version | None = None) -> Engine:
        """Call it outside the journal's lock, or it could take in a change that is rolled back."""
        if (held := self._held) and held[0] == (version or current_version()):
            return held[1]
        with self._lock:
            # Read first: rows newer than this are merely applied twice.
            now = current_version()
            was, engine = self._held or (Version(), None)
            if engine is None or now.generation != was.generation or now.revision < was.revision:
                terrain = terrain_of(incumbents.current_dataset().terrain)
                engine = Engine(incumbents.edition(), incumbents.current_zones(), terrain)
                engine.index.update({"licences": [each.zone for each in licensed()]})
                _apply(engine, Q(status=Status.ACTIVE) | Q(lost_version__isnull=False))
                apply_directives(engine, since_revision=0)
                # Or every full collection would walk all the zones, while devices wait.
                gc.freeze()
            elif now.revision > was.revision:
                _apply(engine, Q(revision__gt=was.revision))
                apply_directives(engine, since_revision=was.revision)
            self._held = now, engine
            return engine


def _apply(engine: Engine, which: Q) -> None:
    columns = ("id", "status", "record", "lost_version", "removed_by")
    rows, zones = Registration.objects.filter(which).values_list(*columns), {}
    for registration_id, status, record, lost, removed_by in rows.iterator():
        versions = [record] if status == Status.ACTIVE else []
        if lost and not removed_by and lost not in versions:
            versions.append(lost)
        zones[registration_id] = [
            zone for each in versions for zone in KINDS[each["kind"]].zones(each, engine)
        ]
    engine.index.update(zones)


current_engine = LiveEngine().current
