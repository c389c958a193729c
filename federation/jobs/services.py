"""Queue the desk's jobs, and run them one at a time.

Loads have a queue of their own, so that a sync does not wait behind a download of an hour.
"""

import logging
import shutil
import time
import uuid
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from federation.fcc.feeds import require_enabled
from federation.fcc.models import FeedSource
from federation.jobs import work
from federation.jobs.models import Job, JobKind, JobStage
from federation.peers.services import get_peer
from federation.sync import require_resyncable
from registrations.core.errors import InvalidError, NotFoundError, RefusalError
from registrations.journal.actions import Subject, record_action
from registrations.notices.dispatch import dispatch_task
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator
from registrations.parsing.text import printable

logger = logging.getLogger(__name__)

IMPORTS_TASK = "jobs.imports"
CHECKS_TASK = "jobs.checks"
_KINDS_OF_TASK = {
    IMPORTS_TASK: (JobKind.LOAD, JobKind.REFRESH),
    CHECKS_TASK: (JobKind.SYNC, JobKind.RESYNC, JobKind.VERIFY),
}
_PROGRESS_INTERVAL_SECONDS = 0.5
_MAX_FILE_NAME_BYTES = 200


def newest_first() -> QuerySet[Job]:
    return Job.objects.order_by("-pk")


def get_job(job_id: int) -> Job:
    if job := Job.objects.filter(pk=job_id).first():
        return job
    raise NotFoundError("There is no such job.", code="not_found")


def start_load(files: Sequence[tuple[str, IO[bytes]]], *, by: User) -> Job:
    """Store uploaded files, each given with its name, and queue their load."""
    require_administrator(by)
    names = [printable(Path(name).name).lstrip(".") for name, _ in files]
    for name in names:
        if not 0 < len(name.encode()) <= _MAX_FILE_NAME_BYTES or names.count(name) > 1:
            raise InvalidError(f"“{name[:80]}” needs a short name of its own.", field="uploads")
    folder = work.upload_folder(uuid.uuid4().hex)
    folder.mkdir(parents=True)
    try:
        # The files keep their names, by which weekly ULS files and terrain tiles are recognised.
        for name, (_, content) in zip(names, files, strict=True):
            with (folder / name).open("wb") as stream:
                shutil.copyfileobj(content, stream)
        arguments = {"folder": folder.name, "names": names}
        return _start(JobKind.LOAD, arguments, Subject.DATA, ", ".join(names), by)
    except BaseException:
        shutil.rmtree(folder)
        raise


def start_refresh(source: FeedSource | None, *, by: User) -> Job:
    """Queue a fetch of one source, or of every source that is enabled."""
    sources = [source] if source else []
    require_enabled(sources)
    name = source.label if source else "Every source"
    return _start(JobKind.REFRESH, {"sources": sources}, Subject.DATA, name, by)


def start_sync(*, by: User) -> Job:
    return _start(JobKind.SYNC, {}, Subject.PEER, "Every peer", by)


def start_resync(code: str, *, by: User) -> Job:
    peer = get_peer(code)
    require_resyncable(peer)
    return _start(JobKind.RESYNC, {"code": peer.code}, Subject.PEER, peer.code, by)


def start_verify(*, by: User) -> Job:
    return _start(JobKind.VERIFY, {}, Subject.DATABASE, settings.TVWS_CODE, by)


@transaction.atomic
def _start(kind: JobKind, arguments: dict[str, Any], subject: Subject, name: str, by: User) -> Job:
    require_administrator(by)
    queued = Job.objects.filter(kind=kind, stage=JobStage.QUEUED)
    # A second click does not queue the same work again.
    job = next((each for each in queued if each.arguments == arguments), None)
    job = job or Job.objects.create(kind=kind, arguments=arguments, started_by=by.email)
    record_action(subject, name, f"{kind} started", by=by, reason=f"Job {job.pk}.")
    task = next(task for task, kinds in _KINDS_OF_TASK.items() if kind in kinds)
    transaction.on_commit(partial(dispatch_task, task))
    return job


def run_queued(task: str) -> None:
    """Run the task's queued jobs. The caller must hold the named lock of that task."""
    jobs = Job.objects.filter(kind__in=_KINDS_OF_TASK[task]).order_by("pk")
    # Its worker died. It is not tried again, because it may be what killed the worker.
    for job in jobs.filter(stage=JobStage.RUNNING):
        _finish(job, work.Outcome(["It was interrupted. Start it again."], failed=True))
    while queued := jobs.filter(stage=JobStage.QUEUED).first():
        jobs.filter(pk=queued.pk).update(stage=JobStage.RUNNING)
        _finish(queued, _outcome_of(queued))


def _outcome_of(job: Job) -> work.Outcome:
    try:
        return work.WORK[job.kind](_ProgressWriter(job), **job.arguments)
    except RefusalError as error:
        return work.Outcome([str(error)], failed=True)
    except Exception:
        logger.exception("Job %s failed.", job.pk)
        return work.Outcome([f"It failed. The fault is in our log, as job {job.pk}."], failed=True)


def _finish(job: Job, outcome: work.Outcome) -> None:
    if "folder" in job.arguments:
        shutil.rmtree(work.upload_folder(job.arguments["folder"]), ignore_errors=True)
    job.stage = JobStage.FAILED if outcome.failed else JobStage.DONE
    job.report = [printable(line) for line in outcome.report]
    job.run_ids = [run.pk for run in outcome.runs]
    job.save(update_fields=["stage", "report", "run_ids"])


class _ProgressWriter:
    """Stores a job's progress for its page: each new step, and its count twice a second."""

    def __init__(self, job: Job) -> None:
        self._job = Job.objects.filter(pk=job.pk)
        self._step = ""
        self._next_write = 0.0

    def __call__(self, step: str, done: int, total: int) -> None:
        if step != self._step or time.monotonic() >= self._next_write:
            self._job.update(step=printable(step)[:300], done=done, total=total)
            self._step = step
            self._next_write = time.monotonic() + _PROGRESS_INTERVAL_SECONDS
