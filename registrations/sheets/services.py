"""A sheet's way from upload, through its preview, to registrations.

Each lot of rows commits with the count of those done, so any worker can go on from there.
"""

import json
import time
import zlib
from collections import Counter
from collections.abc import Callable
from datetime import timedelta
from functools import partial

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from protection.engine import MissingDataError
from registrations.core.db import bulk
from registrations.core.errors import ConflictError, NotFoundError, RateLimitError, RefusalError
from registrations.filings.kinds import our_kind_named
from registrations.journal import services as journal
from registrations.notices.dispatch import dispatch_task
from registrations.notices.mail import notify
from registrations.organisations.models import User
from registrations.runtime.engine import current_engine
from registrations.sheets.models import Result, RowOutcome, Upload, UploadStage
from registrations.sheets.rows import SheetProcessor
from registrations.sheets.tables import Table, read_table

WORK_TASK = "sheets.work"
# A sheet with more rows goes to a worker.
SMALL = 2000
KEPT = timedelta(days=7)
MOST_RUNNING = 5
# The columns that can be given once, for every row.
DEFAULT_COLUMNS = ("owner", "contact_name", "address", "phone", "email")

# After this long a worker lets mail, and other people's sheets, have a turn.
_TURN_SECONDS = 10
_ABANDONED = timedelta(minutes=1)
_RUNNING = (UploadStage.CHECKING, UploadStage.SAVING)


def create_upload(
    content: bytes, *, name: str, kind: str, defaults: dict[str, str], saving: bool, by: User
) -> Upload:
    """Refuses a file that cannot be read at all. `begin` or `work_on` does the rest."""
    our_kind_named(kind)
    current_engine().require_stations()
    if uploads_of(by).filter(stage__in=_RUNNING).count() >= MOST_RUNNING:
        raise RateLimitError(
            f"{MOST_RUNNING} of your sheets are in progress. Let one finish first.",
            code="too_often",
            # Nobody can tell when a sheet will finish, but one may do so in each worker's turn.
            retry_after_seconds=_TURN_SECONDS,
        )
    given = {
        name: value
        for name in DEFAULT_COLUMNS
        if (value := " ".join(defaults.get(name, "").split()))
    }
    table = read_table(content, kind, given)
    return Upload.objects.create(
        organisation_id=by.organisation_id,
        user=by,
        name="".join(filter(str.isprintable, name))[:200] or "sheet",
        kind=kind,
        defaults=given,
        headings=table.headings,
        notes=table.notes,
        table=zlib.compress(json.dumps(vars(table)).encode(), 1),
        stage=UploadStage.SAVING if saving else UploadStage.CHECKING,
        total=len(table.rows),
        counts=dict.fromkeys(RowOutcome.values, 0),
    )


def start_processing(upload: Upload) -> None:
    if upload.total <= SMALL:
        process_upload(upload)
    else:
        Upload.objects.filter(pk=upload.pk).update(queued=True)
        transaction.on_commit(partial(dispatch_task, WORK_TASK))


def confirm_upload(upload_id: int, *, by: User) -> Upload:
    """Every row is checked again as it is saved, since the stations may have changed."""
    upload = get_upload(upload_id, by)
    with transaction.atomic():
        waiting = Upload.objects.filter(pk=upload.pk, stage=UploadStage.CHECKED)
        if not waiting.update(
            stage=UploadStage.SAVING,
            user=by,
            done=0,
            counts=dict.fromkeys(RowOutcome.values, 0),
            worked=timezone.now(),
        ):
            raise ConflictError(f"This sheet is {upload.stage}, so it cannot be registered now.")
        upload.results.all().delete()
    start_processing(upload := get_upload(upload_id, by))
    return upload


def uploads_of(user: User) -> QuerySet[Upload]:
    return Upload.objects.filter(organisation=user.organisation_id).defer("table").order_by("-pk")


def get_upload(upload_id: int, user: User) -> Upload:
    if found := uploads_of(user).filter(pk=upload_id).first():
        return found
    raise NotFoundError(
        f"Your organization has no such sheet. Each is kept for {KEPT.days} days.", code="not_found"
    )


def process_next_upload() -> None:
    """One turn, for the sheet that has waited longest."""
    Upload.objects.filter(created__lt=timezone.now() - KEPT).only("pk").delete()
    # One that a command or a request has in hand is left to it, unless that has died.
    free = Q(queued=True) | Q(worked__lt=timezone.now() - _ABANDONED)
    running = Upload.objects.filter(free, stage__in=_RUNNING)
    if upload := running.order_by("worked").first():
        Upload.objects.filter(pk=upload.pk).update(worked=timezone.now(), queued=True)
        deadline = time.monotonic() + _TURN_SECONDS
        process_upload(upload, lambda _: time.monotonic() < deadline)
        if running.exists():
            dispatch_task(WORK_TASK)


def process_upload(upload: Upload, go_on: Callable[[Upload], object] = lambda _: True) -> None:
    """Until it is done, or ``go_on`` is false. Another worker may be at it too."""
    table, run = Table(**json.loads(zlib.decompress(upload.table))), None
    while upload.is_running and go_on(upload):
        run = run or _resumed(upload, table)
        try:
            if not _do_lot(upload, run):
                run = None
        except (RefusalError, MissingDataError) as error:
            stop_upload(upload, str(error))
        upload.refresh_from_db(fields=["stage", "cause", "done", "counts"])


def stop_upload(upload: Upload, cause: str) -> None:
    Upload.objects.filter(pk=upload.pk, stage__in=_RUNNING).update(
        stage=UploadStage.STOPPED, cause=cause
    )


def _resumed(upload: Upload, table: Table) -> SheetProcessor:
    earlier = upload.results.exclude(key="").reverse().values_list("key", "number", "fingerprint")
    seen = {key: (number, fingerprint) for key, number, fingerprint in earlier}
    return SheetProcessor(table, upload.kind, upload.user, upload.defaults, seen)


def _do_lot(upload: Upload, run: SheetProcessor) -> bool:
    """False if another worker has done it meanwhile."""
    engine, saving = current_engine(), upload.stage == UploadStage.SAVING
    rows = run.check_batch(upload.done, engine)
    with journal.change(by=upload.user) if saving else transaction.atomic() as change:
        done = upload.done + len(rows)
        as_seen = Upload.objects.filter(pk=upload.pk, stage=upload.stage, done=upload.done)
        if not as_seen.update(done=done, worked=timezone.now()):
            return False
        if not User.objects.filter(pk=upload.user_id, organisation=upload.organisation_id).exists():
            raise RefusalError("Its sender has left the organization.")
        run.finish_batch(rows, change)
        bulk.insert(Result, [vars(row) | {"upload_id": upload.pk} for row in rows])
        for outcome, count in Counter(row.outcome for row in rows).items():
            upload.counts[outcome] += count
        if done == upload.total:
            upload.stage = UploadStage.SAVED if saving else UploadStage.CHECKED
            if saving and upload.counts[RowOutcome.ACCEPTED]:
                notify([upload.user], "sheet_saved", upload=upload)
        upload.save(update_fields=["stage", "counts"])
    return True
