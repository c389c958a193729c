"""Apply parsed files, and record each attempt as a `Run`.

A file that would take too much protection away is *held*. What it adds is loaded at once, and its
records are stored with the run until an administrator accepts or rejects its losses.
"""

import json
import zlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from federation.fcc import feeds
from federation.fcc.gaps import feed_gaps
from federation.fcc.models import FeedSource, Run, RunOutcome
from protection.stations import Guest
from registrations.core.errors import ConflictError, NotFoundError
from registrations.equipment import services as equipment
from registrations.filings.services.scheduled import revise_after_imports
from registrations.incumbents import licences, licensees_600mhz
from registrations.incumbents import services as incumbents
from registrations.incumbents.changes import FORCE, Consent, HeldError, ImportChange
from registrations.incumbents.licences import FiledLicence, LicenceSet
from registrations.incumbents.models import Action, station_from_json
from registrations.incumbents.services import Progress, StationSet
from registrations.incumbents.terrain_store import TerrainFile
from registrations.journal import services as journal
from registrations.journal.actions import Subject, record_action
from registrations.notices.alarms import clear_alarms, raise_alarm
from registrations.notices.dispatch import dispatch_task
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator

APPLY_TASK = "fcc.apply_accepted"
_UNAPPLIED = (RunOutcome.HELD, RunOutcome.ACCEPTED)


def newest_first() -> QuerySet[Run]:
    return Run.objects.defer("change_rows", "proposal").order_by("-pk")


def get_run(run_id: int) -> Run:
    if run := Run.objects.filter(pk=run_id).first():
        return run
    raise NotFoundError("There is no such run.", code="not_found")


def apply_equipment(run: Run, authorizations: Sequence[equipment.Authorization]) -> Run:
    return record_success(run, equipment.load(authorizations))


def apply_licences(run: Run, licence_set: LicenceSet, consent: Consent) -> Run:
    try:
        return record_success(
            run, licences.load(licence_set, consent=_with_provisional(consent, run))
        )
    except HeldError as error:
        return _hold(run, error, [licence_set.replaces, licence_set.licences])


def apply_licensees(run: Run, blocks: dict[str, str], consent: Consent) -> Run:
    try:
        return record_success(run, licensees_600mhz.load(blocks, consent=consent))
    except HeldError as error:
        return _hold(run, error, blocks)


def apply_stations(
    run: Run,
    stations: StationSet,
    terrain: Sequence[TerrainFile],
    consent: Consent,
    progress: Progress,
) -> list[Run]:
    """Apply a station file and any terrain together, so that each contour is computed once."""
    consent = _with_provisional(consent, run)
    try:
        loaded = incumbents.load(stations, terrain, consent=consent, progress=progress)
    except HeldError as error:
        held = _hold(
            run,
            error,
            {"stations": [vars(each) for each in stations.stations], "guests": stations.guests},
        )
        return [*apply_terrain(terrain, progress), held]
    tiles = [record_success(_terrain_run(terrain), loaded.terrain)] if terrain else []
    return [*tiles, record_success(run, loaded.stations)]


def _with_provisional(consent: Consent, run: Run) -> Consent:
    """Return the consent, with `provisional` set to the items that only held files have added.

    Those files are the earlier issues of this run's file, back to the last that was fully applied.
    """
    runs = _runs_of_same_file(run)
    last_whole = runs.filter(outcome__in=(RunOutcome.APPLIED, RunOutcome.UNCHANGED)).last()
    since = runs.filter(pk__gt=last_whole.pk if last_whole else 0)
    changes = [change for earlier in since.defer("proposal") for change in earlier.changes]
    added = frozenset(each.key for each in changes if each.action == Action.ADDED)
    return consent._replace(provisional=added)


def _runs_of_same_file(run: Run) -> QuerySet[Run]:
    same_file = {"feed": run.feed} if run.feed else {"name": run.name}
    return Run.objects.filter(**same_file).order_by("pk")


def apply_terrain(terrain: Sequence[TerrainFile], progress: Progress) -> list[Run]:
    if not terrain:
        return []
    loaded = incumbents.load(None, terrain, progress=progress)
    return [record_success(_terrain_run(terrain), loaded.terrain)]


def _terrain_run(files: Sequence[TerrainFile]) -> Run:
    run = Run(source=FeedSource.TERRAIN, name=", ".join(file.name for file in files))
    for name, grid, _, spikes in files:
        south, west, north, east = grid.box
        run.remarks.append(
            f"{name}: every {grid.latitude_step * 3600:.3g} arc seconds, "
            f"latitude {south:.1f} to {north:.1f}, longitude {west:.1f} to {east:.1f}."
        )
        if spikes:
            run.remarks.append(f"{name}: {spikes:,} spikes of impossible height became voids.")
    return run


@journal.invalidating_if_changed(feed_gaps)
def record_success(run: Run, changes: list[ImportChange]) -> Run:
    """Save a run whose file was applied, and confirm its feed."""
    run.proposal = None
    run.cause = ""
    _save_run(run, RunOutcome.APPLIED if changes else RunOutcome.UNCHANGED, changes)
    _supersede_older_runs(run)
    clear_alarms(_alarm_key(run))
    if run.feed:
        feeds.confirm(run)
    return run


def record_failure(run: Run, error: Exception) -> Run:
    run.cause = str(error)
    _save_run(run, RunOutcome.FAILED, [])
    return run


@transaction.atomic
def _hold(run: Run, error: HeldError, proposal: object) -> Run:
    """Save a run with its file's records, for an administrator to decide, and raise an alarm."""
    run.cause = str(error)
    run.proposal = zlib.compress(json.dumps(proposal).encode())
    _save_run(run, RunOutcome.HELD, error.changes)
    _supersede_older_runs(run)
    raise_alarm(
        _alarm_key(run),
        f"{run.name} is held. {error} What it adds is protected already. "
        "Its losses wait for you to accept or reject it.",
    )
    return run


def _save_run(run: Run, outcome: RunOutcome, changes: list[ImportChange]) -> None:
    run.name = _storable(run.name)[:300]
    run.cause = _storable(run.cause)
    run.outcome = outcome
    run.counts = Counter(change.action for change in changes)
    # The changes that reduce protection are listed first.
    run.change_rows = sorted(
        changes, key=lambda each: (not each.is_loss, not each.is_setback, each.name)
    )
    run.save()


def _storable(text: str) -> str:
    """Remove the null characters and lone surrogates that PostgreSQL cannot store."""
    return text.encode(errors="replace").decode().replace("\0", "")


def _supersede_older_runs(run: Run) -> None:
    """Close the held runs of the same file, because accepting one would undo this newer run."""
    for other in (
        _runs_of_same_file(run).filter(outcome__in=_UNAPPLIED).exclude(pk=run.pk).only("pk")
    ):
        _close(other, RunOutcome.SUPERSEDED)


def _close(run: Run, outcome: RunOutcome) -> None:
    Run.objects.filter(pk=run.pk).update(outcome=outcome, proposal=None)
    clear_alarms(_alarm_key(run))


def _alarm_key(run: Run) -> str:
    return f"run.{run.pk}.held"


@transaction.atomic
def decide(run_id: int, *, accept: bool, by: User) -> None:
    """Accept or reject a held file. A worker applies an accepted one, because that is slow."""
    require_administrator(by)
    run = get_run(run_id)
    decision = {"outcome": RunOutcome.ACCEPTED, "decided_by": by.email, "decided": timezone.now()}
    if not Run.objects.filter(pk=run_id, outcome=RunOutcome.HELD).update(**decision):
        raise ConflictError(f"This file is not waiting for a decision: it is {run.outcome}.")
    record_action(Subject.DATA, run.name, "accepted" if accept else "rejected", by=by)
    if accept:
        transaction.on_commit(lambda: dispatch_task(APPLY_TASK))
    else:
        _close(run, RunOutcome.REJECTED)


def apply_accepted() -> None:
    """Apply the held files that an administrator has accepted.

    Only the losses that the administrator saw are accepted. If our data has changed so that the
    file would cause others, it is held again.
    """
    for run in Run.objects.filter(outcome=RunOutcome.ACCEPTED).order_by("pk"):
        consent = Consent(keys=frozenset(each.key for each in run.changes if each.is_setback))
        proposal = json.loads(zlib.decompress(run.proposal or b""))
        if run.source == FeedSource.LMS:
            stations = _proposed_stations(run.name, proposal)
            apply_stations(run, stations, (), consent, lambda *_: None)
        elif isinstance(proposal, dict):
            # The 600 MHz licensees are stored by name. Licences are stored as a list.
            apply_licensees(run, proposal, FORCE)
        else:
            replaces, rows = proposal
            filed = [FiledLicence(*row) for row in rows]
            apply_licences(run, LicenceSet(run.name, replaces, filed), consent)
        revise_after_imports()


def _proposed_stations(name: str, proposal: Any) -> StationSet:
    # Release 0.1.0 stored a bare list of stations.
    held = proposal if isinstance(proposal, dict) else {"stations": proposal, "guests": []}
    stations = [station_from_json(each) for each in held["stations"]]
    return StationSet(name, stations, [Guest(*each) for each in held["guests"]])
