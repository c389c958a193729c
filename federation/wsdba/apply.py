"""Taking in a peer's ensemble. Its changes become entries of a journal that we keep in its name."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from django.utils import timezone
from lxml import etree

from federation.errors import UntrustworthyError
from federation.peers import alarms, apply
from federation.peers.alarms import DELETED_BEFORE_USE
from federation.peers.models import Peer
from federation.wsdba import elements, records, signatures
from federation.wsdba.elements import Element, every, moment, text
from federation.wsdba.models import Link, Sighting
from federation.wsdba.records import Action
from registrations.core.errors import ConflictError, InvalidError
from registrations.core.fields import Record
from registrations.core.hashing import canonical, hash_of
from registrations.core.timestamps import stamp
from registrations.filings.models import REG_ID, Registration
from registrations.filings.statuses import Status
from registrations.incumbents.changes import MAX_SHARE_LOST
from registrations.journal import services as journal
from registrations.journal.published import require_issued_by
from registrations.journal.selectors import chain_of
from registrations.notices.alarms import raise_alarm

# In a short list, a few withdrawals are no sign of a bad file.
_ORDINARY_LOSSES = 10
_OURS_TO_WRITE = ("version", "updated")


class Report(NamedTuple):
    code: str
    # By what was done: added, changed, withdrawn, unchanged or outdated.
    counts: Counter[str]
    # Each record that was set aside, and why.
    set_aside: list[tuple[str, str]]


class _Item(NamedTuple):
    id: str
    # None for a deletion; for one that is set aside, its XML.
    record: Record | None
    fault: str = ""

    @property
    def unusable(self) -> str:
        return hash_of(canonical(self.record)) if self.fault else ""


def import_ensemble(content: bytes, *, expected: Peer | None = None, force: bool = False) -> Report:
    root = elements.parse(content)
    link = _link_to(text(root, "EnsembleDescription/Registrar"), expected)
    ensemble = signatures.covered(root, link.peer.public_key, allow_sha1=link.allow_sha1)
    del root
    generated, whole = _description(ensemble, link.peer)
    # Of two that speak of one record, the later counts.
    items = {each.id: each for each in _items(ensemble, link.peer.code, generated)}
    reason = f"By its WSDBA ensemble of {stamp(generated)}."
    with journal.change(by=None, reason=reason) as change:
        link = _link_to(link.peer.code, link.peer)
        if link.whole and generated < link.whole:
            return Report(link.peer.code, Counter(outdated=len(items)), [])
        kept = _unlisted(link, items, generated, force) if whole else 0
        report = _apply(change, link, items, generated)
        if not link.newest or generated >= link.newest:
            link.newest, link.cursor = generated, text(ensemble, "NextTransactionID")[:200]
        if whole:
            link.whole = generated
            _report_kept(link.peer, kept)
        link.save()
    alarms.record_success(link.peer)
    return report


def _link_to(code: str, expected: Peer | None) -> Link:
    if expected and code != expected.code:
        raise UntrustworthyError("Its ensemble speaks for another administrator.")
    links = Link.objects.filter(peer__removed=False).select_related("peer")
    if (link := links.filter(peer=code).first()) is None:
        raise InvalidError(
            f"“{code[:20]}” is not a WSDBA peer. Add it with “tvws peer add-wsdba CODE --key PEM”."
            if code
            else "This is not a WSDBA ensemble: it names no Registrar."
        )
    if link.peer.suspended:
        raise ConflictError(f"{code} is suspended. “tvws peer resume {code}” ends that.")
    return link


def _description(ensemble: Element, peer: Peer) -> tuple[datetime, bool]:
    """When it was made, and whether it is whole."""
    registrar, scope = (text(ensemble, f"EnsembleDescription/{n}") for n in ("Registrar", "Scope"))
    if registrar != peer.code or scope not in ("ALL", "INC"):
        raise UntrustworthyError(f"What is signed is not an ALL or INC ensemble of {peer.code}.")
    if not ensemble.get("version", "").startswith("1."):
        raise UntrustworthyError(f"It is not of version {elements.VERSION}.")
    try:
        generated = moment(ensemble, "EnsembleDescription/GenerationDate")
    except InvalidError as error:
        raise UntrustworthyError(str(error)) from None
    if generated > timezone.now() + timedelta(hours=1):
        # Everything after it would look outdated.
        raise UntrustworthyError(f"It is dated {stamp(generated)}, which is in the future.")
    return generated, scope == "ALL"


def _items(ensemble: Element, code: str, generated: datetime) -> Iterator[_Item]:
    for element in every(ensemble, "Registration"):
        xml = etree.tostring(element, encoding="unicode", with_tail=False)
        reg_id, action = (
            text(element, f"*/RegistrationDisposition/{n}") for n in ("RegID", "Action")
        )
        try:
            if not REG_ID.fullmatch(reg_id):
                raise InvalidError(f"“{reg_id[:30]}” is not a RegID.")
            require_issued_by(reg_id, code)
            if action not in [str(each.value) for each in Action]:
                raise InvalidError(f"“{action[:10]}” is not an Action.")
            record = None if int(action) == Action.DELETE else _record(element, reg_id, generated)
            yield _Item(reg_id, record)
        except (InvalidError, ValueError, OverflowError) as error:
            is_its_own = REG_ID.fullmatch(reg_id) and code in reg_id
            name = reg_id if is_its_own else f"{code}-{hash_of(reg_id or xml)[:16]}"
            yield _Item(name, {"wsdba": xml}, str(error)[:1000])


def _record(element: Element, reg_id: str, generated: datetime) -> Record:
    envelope: Record = {"id": reg_id, "administrator": reg_id[6:10], "status": Status.ACTIVE.value}
    envelope |= {"version": 1, "updated": stamp(generated), "flags": []}
    return Registration.parse_copy(
        records.record_in(element, records.horizon(generated)) | envelope
    )


def _unlisted(link: Link, items: dict[str, _Item], generated: datetime, force: bool) -> int:
    """Adds a deletion for each record that a whole file leaves out, or says how many it spared."""
    active = Registration.objects.filter(administrator=link.peer.code, status=Status.ACTIVE)
    later = Sighting.objects.filter(link=link, generated__gt=generated).values("id")
    gone = set(active.exclude(id__in=later).values_list("id", flat=True)) - items.keys()
    too_many = len(gone) > max(_ORDINARY_LOSSES, MAX_SHARE_LOST * active.count())
    if too_many and not force:
        return len(gone)
    unusable = Sighting.objects.filter(link=link).exclude(unusable="").values_list("id", flat=True)
    items |= {each: _Item(each, None) for each in sorted({*gone, *unusable} - items.keys())}
    return 0


def _report_kept(peer: Peer, kept: int) -> None:
    alarms.clear(peer.code, "needs_whole", "short_file")
    if kept:
        raise_alarm(
            alarms.alarm_key(peer.code, "short_file"),
            f"{peer.code}'s whole file leaves out {kept:,} of its records. They stay protected. If "
            "they are really gone, import the file again with --force.",
        )


def _apply(
    change: journal.Change, link: Link, items: dict[str, _Item], generated: datetime
) -> Report:
    chain, before = chain_of(link.peer.code), change.state.revision
    report, remaining = Report(link.peer.code, Counter(), []), iter(items.values())
    while batch := list(islice(remaining, 500)):
        ids = [each.id for each in batch]
        held, sightings = Registration.objects.in_bulk(ids), Sighting.objects.in_bulk(ids)
        entries, seen = [], []
        for item in batch:
            last = sightings.get(item.id)
            if last and last.generated > generated:
                report.counts["outdated"] += 1
                continue
            seen.append(
                Sighting(id=item.id, link=link, generated=generated, unusable=item.unusable)
            )
            was_unusable = last.unusable if last else ""
            action, record, fault = _next_entry(item, held.get(item.id), was_unusable, generated)
            if item.fault:
                report.set_aside.append((item.id, item.fault))
            else:
                report.counts[action] += 1
            if record:
                entries.append(change.next_entry(chain, action, ("registration", item.id), record))
                entries[-1].set_aside = fault
        apply.save_entries(chain, list(map(apply.parse_entry, entries)), revision=before + 1)
        Sighting.objects.bulk_create(
            seen,
            update_conflicts=True,
            unique_fields=["id"],
            update_fields=["generated", "unusable"],
        )
    chain.save()
    journal.next_revision(change.state)
    apply.act_on_new_copies(before)
    return report


def _next_entry(
    item: _Item, held: Registration | None, was_unusable: str, generated: datetime
) -> tuple[str, Record | None, str]:
    """Its action, its record, which is None if no entry is needed, and why it is set aside."""
    if item.fault:
        return "received", None if item.unusable == was_unusable else item.record, item.fault
    if held is None and item.record:
        return "added", item.record, ""
    if held is None:
        return (
            ("withdrawn", {"wsdba": None}, DELETED_BEFORE_USE)
            if was_unusable
            else ("unchanged", None, "")
        )
    record = item.record or held.record | {"status": Status.WITHDRAWN.value}
    same = record | {name: held.record[name] for name in _OURS_TO_WRITE} == held.record
    if same and not was_unusable:
        return "unchanged", None, ""
    newer = {"version": held.record["version"] + 1, "updated": stamp(generated)}
    return "changed" if item.record else "withdrawn", record | newer, ""
