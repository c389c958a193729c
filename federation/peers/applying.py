"""Taking a peer's verified entries into our journal and our copies. Runs under the lock."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from federation.peers.errors import UntrustworthyError
from registrations.copies import TYPES
from registrations.errors import InvalidError
from registrations.filings.fields import Record
from registrations.journal.hashing import digest_with
from registrations.journal.models import Chain, Entry
from registrations.journal.reading import entries_of
from registrations.published import record_in

_BATCH = 500


def absorb(chain: Chain, entries: Iterable[Entry], *, revision: int) -> int:
    """Entries may come twice or out of order: each record ends at its latest. Counts the new."""
    remaining, added = iter(entries), 0
    while batch := list(islice(remaining, _BATCH)):
        new = _not_held(chain, batch)
        copies = _advance(chain, new)
        Entry.objects.bulk_create(new)
        for record_type, records in copies.items():
            TYPES[record_type].keep_copies(records.values(), revision=revision)
        added += len(new)
    return added


def _not_held(chain: Chain, batch: list[Entry]) -> list[Entry]:
    ours = entries_of(chain.administrator).filter(serial__in=[entry.serial for entry in batch])
    held = dict(ours.values_list("serial", "hash"))
    new = []
    for entry in batch:
        if entry.serial not in held:
            held[entry.serial] = entry.hash
            new.append(entry)
        elif held[entry.serial] != entry.hash:
            raise UntrustworthyError(f"It has rewritten entry {entry.serial} of its history.")
    return new


def _advance(chain: Chain, new: list[Entry]) -> dict[str, dict[str, Record]]:
    """Moves the digest on, and gives the records whose copies must change, by type and id."""
    about = entries_of(chain.administrator).filter(record_id__in={each.record_id for each in new})
    # Sorted here: asked to sort by serial, SQLite would walk the whole journal in that order.
    rows = sorted(about.order_by().values_list("serial", "record_type", "record_id", "hash"))
    latest = {(kind, record_id): (serial, digest) for serial, kind, record_id, digest in rows}
    copies: dict[str, dict[str, Record]] = defaultdict(dict)
    for entry in new:
        key = (entry.record_type, entry.record_id)
        record = _usable(entry, held=key in latest)
        serial, superseded = latest.get(key, (0, "0"))
        if entry.serial > serial:
            chain.digest = digest_with(chain.digest, added=[entry.hash], removed=[superseded])
            latest[key] = (entry.serial, entry.hash)
            if record:
                copies[entry.record_type][entry.record_id] = record
    return copies


def _usable(entry: Entry, *, held: bool) -> Record | None:
    """A record that we cannot use is kept and reported, and its last usable version stands."""
    if (model := TYPES.get(entry.record_type)) is None:
        entry.set_aside = f"This version does not know records of type “{entry.record_type}”."
        return None
    if held and model.final:
        entry.set_aside = f"A record of type “{entry.record_type}” cannot be changed."
        return None
    try:
        return record_in(entry, model)
    except InvalidError as error:
        entry.set_aside = str(error)[:1000].encode(errors="replace").decode().replace("\0", "")
        return None
