"""Import a peer's ensemble.

A WSDBA peer has no journal, so we write one in its name. Each change in the ensemble becomes an
entry, which is then saved in the same way as an entry of a signed log.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from django.utils import timezone
from lxml import etree

from federation.errors import UntrustworthyError
from federation.peers import alarms
from federation.peers.apply import BATCH_SIZE, act_on_new_copies, parse_entry, save_entries
from federation.peers.models import Peer
from federation.wsdba import elements, records
from federation.wsdba.constants import VERSION
from federation.wsdba.elements import Element, find_all, find_text, find_time
from federation.wsdba.models import Link, Sighting
from federation.wsdba.records import RecordAction
from federation.wsdba.verification import verify_ensemble
from registrations.core.errors import ConflictError, InvalidError
from registrations.core.fields import Record
from registrations.core.hashing import canonical, hash_of
from registrations.core.timestamps import stamp
from registrations.filings.models import REG_ID, Registration
from registrations.filings.statuses import Status
from registrations.incumbents.changes import MAX_SHARE_LOST
from registrations.journal import services as journal
from registrations.journal.models import Chain
from registrations.journal.published import require_issued_by
from registrations.journal.selectors import chain_of
from registrations.notices.alarms import raise_alarm

# A whole file may always withdraw this many records, even if that is a large share of them.
_ALWAYS_ALLOWED_LOSSES = 10
# WSDBA does not carry these fields, so we set them. They do not make a record differ.
_LOCAL_FIELDS = ("version", "updated")
_CLOCK_TOLERANCE = timedelta(hours=1)
_ACTIONS = {str(action.value): action for action in RecordAction}


class ImportReport(NamedTuple):
    code: str
    # This counts the records that were added, changed, withdrawn, unchanged or outdated.
    counts: Counter[str]
    # This has the id of each record that was set aside, and the reason.
    set_aside: list[tuple[str, str]]


class _Item(NamedTuple):
    """One registration of an ensemble."""

    id: str
    # This is None for a deletion. For a record that cannot be used, it is {"wsdba": its XML}.
    record: Record | None
    # This says why the record cannot be used.
    fault: str = ""

    @property
    def unusable_hash(self) -> str:
        return hash_of(canonical(self.record)) if self.fault else ""


class _PlannedEntry(NamedTuple):
    action: str
    # This is None if nothing needs to be journalled.
    record: Record | None = None
    set_aside: str = ""


def import_ensemble(
    content: bytes, *, expected: Peer | None = None, force: bool = False
) -> ImportReport:
    """Verify an ensemble, and apply it in one transaction.

    `expected` is the peer that it must come from. With `force`, a whole file may withdraw any
    number of records.
    """
    root = elements.parse(content)
    link = _get_link(find_text(root, "EnsembleDescription/Registrar"), expected)
    ensemble = verify_ensemble(root, link.peer.public_key, allow_sha1=link.allow_sha1)
    # The unverified tree is large, and nothing more may be read from it.
    del root
    generated, is_whole = _read_description(ensemble, link.peer)
    # If a record is listed twice, the later listing counts.
    items = {item.id: item for item in _read_items(ensemble, link.peer.code, generated)}
    reason = f"By its WSDBA ensemble of {stamp(generated)}."
    with journal.change(by=None, reason=reason) as change:
        # The link may have changed before the lock was taken.
        link = _get_link(link.peer.code, link.peer)
        if link.whole and generated < link.whole:
            return ImportReport(link.peer.code, Counter(outdated=len(items)), [])
        spared = _withdraw_unlisted(link, items, generated, force) if is_whole else 0
        report = _apply_items(change, link, items, generated)
        if not link.newest or generated >= link.newest:
            link.newest = generated
            link.cursor = find_text(ensemble, "NextTransactionID")[:200]
        if is_whole and not link.whole:
            # The answers lose a gap.
            journal.invalidate_indexes(change.state)
        if is_whole:
            link.whole = generated
            _update_whole_file_alarms(link.peer, spared)
        link.save()
    alarms.record_success(link.peer)
    return report


def _get_link(code: str, expected: Peer | None) -> Link:
    """Return the link of the peer with this code. Raise if we take no ensembles from it."""
    if expected and code != expected.code:
        raise UntrustworthyError("Its ensemble speaks for another administrator.")
    if not code:
        raise InvalidError("This is not a WSDBA ensemble: it names no Registrar.")
    link = Link.objects.filter(peer=code, peer__removed=False).select_related("peer").first()
    if link is None:
        raise InvalidError(
            f"“{code[:20]}” is not a WSDBA peer. Add it with “tvws peer add-wsdba CODE --key PEM”."
        )
    if link.peer.suspended:
        raise ConflictError(f"{code} is suspended. “tvws peer resume {code}” ends that.")
    return link


def _read_description(ensemble: Element, peer: Peer) -> tuple[datetime, bool]:
    """Return when the ensemble was generated, and whether it lists all of the peer's records."""
    registrar = find_text(ensemble, "EnsembleDescription/Registrar")
    scope = find_text(ensemble, "EnsembleDescription/Scope")
    if registrar != peer.code or scope not in ("ALL", "INC"):
        raise UntrustworthyError(f"What is signed is not an ALL or INC ensemble of {peer.code}.")
    if not ensemble.get("version", "").startswith("1."):
        raise UntrustworthyError(f"It is not of version {VERSION}.")
    try:
        generated = find_time(ensemble, "EnsembleDescription/GenerationDate")
    except InvalidError as error:
        raise UntrustworthyError(str(error)) from None
    if generated > timezone.now() + _CLOCK_TOLERANCE:
        # Accepting it would make the peer's next ensembles look outdated.
        raise UntrustworthyError(f"It is dated {stamp(generated)}, which is in the future.")
    return generated, scope == "ALL"


def _read_items(ensemble: Element, code: str, generated: datetime) -> Iterator[_Item]:
    for element in find_all(ensemble, "Registration"):
        reg_id = find_text(element, "*/RegistrationDisposition/RegID")
        try:
            yield _Item(reg_id, _read_record(element, reg_id, code, generated))
        except (InvalidError, ValueError, OverflowError) as error:
            xml = etree.tostring(element, encoding="unicode", with_tail=False)
            # A bad id is replaced, so that the entry cannot be about another peer's record.
            is_own_id = REG_ID.fullmatch(reg_id) and code in reg_id
            item_id = reg_id if is_own_id else f"{code}-{hash_of(reg_id or xml)[:16]}"
            yield _Item(item_id, {"wsdba": xml}, str(error)[:1000])


def _read_record(element: Element, reg_id: str, code: str, generated: datetime) -> Record | None:
    """Return a registration as a validated record, or None if it is a deletion."""
    if not REG_ID.fullmatch(reg_id):
        raise InvalidError(f"“{reg_id[:30]}” is not a RegID.")
    require_issued_by(reg_id, code)
    action = find_text(element, "*/RegistrationDisposition/Action")
    if action not in _ACTIONS:
        raise InvalidError(f"“{action[:10]}” is not an Action.")
    if _ACTIONS[action] is RecordAction.DELETE:
        return None
    fields = records.read_registration(element, records.assumed_expiry(generated))
    envelope: Record = {
        "id": reg_id,
        "administrator": code,
        "status": Status.ACTIVE.value,
        "version": 1,
        "updated": stamp(generated),
        "flags": [],
    }
    return Registration.parse_copy(fields | envelope)


def _withdraw_unlisted(
    link: Link, items: dict[str, _Item], generated: datetime, force: bool
) -> int:
    """Add a deletion to `items` for each record that a whole file leaves out, and return 0.

    If suspiciously many are left out, add nothing and return their number.
    """
    active = Registration.objects.filter(administrator=link.peer.code, status=Status.ACTIVE)
    in_newer_files = Sighting.objects.filter(link=link, generated__gt=generated).values("id")
    expected_ids = set(active.exclude(id__in=in_newer_files).values_list("id", flat=True))
    unlisted = expected_ids - items.keys()
    is_too_many = len(unlisted) > max(_ALWAYS_ALLOWED_LOSSES, MAX_SHARE_LOST * active.count())
    if is_too_many and not force:
        return len(unlisted)
    # Deleting the unlisted records that were set aside clears the alarm about them.
    unusable = Sighting.objects.filter(link=link).exclude(unusable="").values_list("id", flat=True)
    for record_id in sorted({*unlisted, *unusable} - items.keys()):
        items[record_id] = _Item(record_id, None)
    return 0


def _update_whole_file_alarms(peer: Peer, spared: int) -> None:
    alarms.clear(peer.code, "needs_whole", "short_file")
    if spared:
        raise_alarm(
            alarms.alarm_key(peer.code, "short_file"),
            f"{peer.code}'s whole file leaves out {spared:,} of its records. They stay protected. "
            "If they are really gone, import the file again with --force.",
        )


def _apply_items(
    change: journal.Change, link: Link, items: dict[str, _Item], generated: datetime
) -> ImportReport:
    chain = chain_of(link.peer.code)
    previous_revision = change.state.revision
    report = ImportReport(link.peer.code, Counter(), [])
    remaining = iter(items.values())
    while batch := list(islice(remaining, BATCH_SIZE)):
        _apply_batch(change, link, chain, batch, generated, report)
    chain.save()
    journal.next_revision(change.state)
    act_on_new_copies(previous_revision)
    return report


def _apply_batch(
    change: journal.Change,
    link: Link,
    chain: Chain,
    batch: list[_Item],
    generated: datetime,
    report: ImportReport,
) -> None:
    """Journal the items that change something, update their copies, and add to the report."""
    ids = [item.id for item in batch]
    copies = Registration.objects.in_bulk(ids)
    old_sightings = Sighting.objects.in_bulk(ids)
    entries = []
    new_sightings = []
    for item in batch:
        last = old_sightings.get(item.id)
        if last and last.generated > generated:
            report.counts["outdated"] += 1
            continue
        new_sightings.append(
            Sighting(id=item.id, link=link, generated=generated, unusable=item.unusable_hash)
        )
        last_unusable_hash = last.unusable if last else ""
        planned = _plan_entry(item, copies.get(item.id), last_unusable_hash, generated)
        if item.fault:
            report.set_aside.append((item.id, item.fault))
        else:
            report.counts[planned.action] += 1
        if planned.record:
            key = (Registration.record_type, item.id)
            entry = change.next_entry(chain, planned.action, key, planned.record)
            entry.set_aside = planned.set_aside
            entries.append(parse_entry(entry))
    save_entries(chain, entries, revision=change.state.revision + 1)
    Sighting.objects.bulk_create(
        new_sightings,
        update_conflicts=True,
        unique_fields=["id"],
        update_fields=["generated", "unusable"],
    )


def _plan_entry(
    item: _Item, copy: Registration | None, last_unusable_hash: str, generated: datetime
) -> _PlannedEntry:
    """Decide what to journal for an item, given our copy and whether it was last set aside."""
    if item.fault:
        if item.unusable_hash == last_unusable_hash:
            return _PlannedEntry("received")
        return _PlannedEntry("received", item.record, set_aside=item.fault)
    if copy is None:
        if item.record:
            return _PlannedEntry("added", item.record)
        if last_unusable_hash:
            return _PlannedEntry("withdrawn", {"wsdba": None}, set_aside=alarms.DELETED_BEFORE_USE)
        return _PlannedEntry("unchanged")
    record = item.record or copy.record | {"status": Status.WITHDRAWN.value}
    local_fields = {name: copy.record[name] for name in _LOCAL_FIELDS}
    # After an unusable version, even an unchanged record needs an entry, to clear the alarm.
    if record | local_fields == copy.record and not last_unusable_hash:
        return _PlannedEntry("unchanged")
    next_version = {"version": copy.record["version"] + 1, "updated": stamp(generated)}
    return _PlannedEntry("changed" if item.record else "withdrawn", record | next_version)
