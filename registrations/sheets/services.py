"""Take a sheet from its upload, through its preview, to saved registrations.

Each batch of rows commits together with the count of rows done, so any worker can resume an upload
that another process left.
"""

import json
import time
import zlib
from collections import Counter
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import IO

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from protection.errors import MissingDataError
from registrations.core.db import bulk
from registrations.core.errors import ConflictError, RateLimitError, RefusalError
from registrations.filings.kinds import KINDS, our_kind_named
from registrations.journal import services as journal
from registrations.notices.dispatch import dispatch_task
from registrations.notices.mail import notify
from registrations.organisations.models import User
from registrations.parsing.text import printable
from registrations.runtime.engine import current_engine
from registrations.sheets import files
from registrations.sheets.models import UPLOAD_LIFETIME, Result, RowOutcome, Upload, UploadStage
from registrations.sheets.rows import SheetProcessor
from registrations.sheets.selectors import get_upload, uploads_of
from registrations.sheets.tables import Table, read_table

WORK_TASK = "sheets.work"
# A sheet of up to this many rows is processed in the request. A larger one goes to a worker.
MAX_INLINE_ROWS = 2000
# An organisation may have this many uploads in progress at once.
MAX_RUNNING_UPLOADS = 5
# The columns that can be given once, for every row.
DEFAULT_COLUMNS = ("owner", "contact_name", "address", "phone", "email")

# A worker leaves a sheet after this long, so that other tasks and other sheets get a turn.
_TURN_SECONDS = 10
# An upload that makes no progress for this long is taken over by a worker.
_ABANDONED_AFTER = timedelta(minutes=1)
_RUNNING = (UploadStage.CHECKING, UploadStage.SAVING)


def create_upload(
    content: bytes, *, name: str, kind: str, defaults: dict[str, str], saving: bool, by: User
) -> Upload:
    """Parse and store a sheet, or refuse a file that cannot be read at all.

    No row is processed until `start_processing` or `process_upload` is called. With ``saving``, the
    rows are then registered without a preview.
    """
    our_kind_named(kind)
    current_engine().require_stations()
    if uploads_of(by).filter(stage__in=_RUNNING).count() >= MAX_RUNNING_UPLOADS:
        raise RateLimitError(
            f"{MAX_RUNNING_UPLOADS} of your sheets are in progress. Let one finish first.",
            code="too_often",
            # A sheet's finishing time is unknown, so suggest a retry after one worker's turn.
            retry_after_seconds=_TURN_SECONDS,
        )
    tidied = {column: " ".join(defaults.get(column, "").split()) for column in DEFAULT_COLUMNS}
    given = {column: value for column, value in tidied.items() if value}
    table = read_table(content, kind, given)
    return Upload.objects.create(
        organisation_id=by.organisation_id,
        user=by,
        name=printable(name)[:200] or "sheet",
        kind=kind,
        defaults=given,
        headings=table.headings,
        notes=table.notes,
        table=zlib.compress(json.dumps(vars(table)).encode(), 1),
        stage=UploadStage.SAVING if saving else UploadStage.CHECKING,
        total=len(table.rows),
        counts=dict.fromkeys(RowOutcome.values, 0),
    )


def preview_upload(
    file: IO[bytes], *, name: str, kind: str, defaults: dict[str, str], by: User
) -> Upload:
    """Store a sheet and start to check its rows. `confirm_upload` then registers them."""
    # One byte over the limit is enough to have the file refused.
    content = file.read(files.MAX_BYTES + 1)
    upload = create_upload(content, name=name, kind=kind, defaults=defaults, saving=False, by=by)
    start_processing(upload)
    return upload


def needs_attestation(upload: Upload) -> bool:
    """Return whether the sender must state that each channel is received and used (15.712(b))."""
    return KINDS[upload.kind].is_receive_site


def start_processing(upload: Upload) -> None:
    """Process a small sheet now, or queue a large one for a worker."""
    if upload.total <= MAX_INLINE_ROWS:
        process_upload(upload)
    else:
        Upload.objects.filter(pk=upload.pk).update(queued=True)
        transaction.on_commit(partial(dispatch_task, WORK_TASK))


def confirm_upload(upload_id: int, *, by: User) -> Upload:
    """Start to register the rows of a previewed sheet.

    Every row is checked again as it is saved, because the stations may have changed.
    """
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
    upload = get_upload(upload_id, by)
    start_processing(upload)
    return upload


def process_next_upload() -> None:
    """Delete expired uploads, and then work for one turn on the sheet that has waited longest."""
    Upload.objects.filter(created__lt=timezone.now() - UPLOAD_LIFETIME).only("pk").delete()
    # An upload that a command or a request is processing is left alone, unless it has stalled.
    is_available = Q(queued=True) | Q(worked__lt=timezone.now() - _ABANDONED_AFTER)
    running = Upload.objects.filter(is_available, stage__in=_RUNNING)
    if upload := running.order_by("worked").first():
        Upload.objects.filter(pk=upload.pk).update(worked=timezone.now(), queued=True)
        deadline = time.monotonic() + _TURN_SECONDS
        process_upload(upload, lambda _: time.monotonic() < deadline)
        if running.exists():
            dispatch_task(WORK_TASK)


def process_upload(
    upload: Upload, should_continue: Callable[[Upload], object] = lambda _: True
) -> None:
    """Process batches until the upload ends, or ``should_continue`` returns false.

    It is safe for another worker to process the same upload at the same time.
    """
    table = Table(**json.loads(zlib.decompress(upload.table)))
    processor = None
    while upload.is_running and should_continue(upload):
        processor = processor or _resume_processor(upload, table)
        try:
            if not _process_batch(upload, processor):
                # Another worker has processed rows that this processor has not seen.
                processor = None
        except (RefusalError, MissingDataError) as error:
            stop_upload(upload, str(error))
        upload.refresh_from_db(fields=["stage", "cause", "done", "counts"])


def stop_upload(upload: Upload, cause: str) -> None:
    """Stop an upload that is in progress. The rows that were saved stay registered."""
    Upload.objects.filter(pk=upload.pk, stage__in=_RUNNING).update(
        stage=UploadStage.STOPPED, cause=cause
    )


def _resume_processor(upload: Upload, table: Table) -> SheetProcessor:
    """Return a processor that knows the rows which are already done."""
    # The order is reversed, so that the first row with each key is the one that stays.
    earlier = upload.results.exclude(key="").reverse().values_list("key", "number", "fingerprint")
    seen = {key: (number, fingerprint) for key, number, fingerprint in earlier}
    return SheetProcessor(table, upload.kind, upload.user, upload.defaults, seen)


def _process_batch(upload: Upload, processor: SheetProcessor) -> bool:
    """Process the next batch. Return False, and save nothing, if another worker did it first."""
    saving = upload.stage == UploadStage.SAVING
    rows = processor.check_batch(upload.done, current_engine())
    # A preview saves no record, so it needs no lock, and its `change` is None.
    block = journal.change(by=upload.user) if saving else transaction.atomic()
    with block as change:
        done = upload.done + len(rows)
        unchanged = Upload.objects.filter(pk=upload.pk, stage=upload.stage, done=upload.done)
        if not unchanged.update(done=done, worked=timezone.now()):
            return False
        members = User.objects.filter(organisation=upload.organisation_id, is_active=True)
        if not members.filter(pk=upload.user_id).exists():
            raise RefusalError("Its sender has left the organization, or has been disabled.")
        processor.finish_batch(rows, change)
        bulk.insert(Result, [vars(row) | {"upload_id": upload.pk} for row in rows])
        for outcome, count in Counter(row.outcome for row in rows).items():
            upload.counts[outcome] += count
        if done == upload.total:
            upload.stage = UploadStage.SAVED if saving else UploadStage.CHECKED
            if saving and upload.counts[RowOutcome.ACCEPTED]:
                notify([upload.user], "sheet_saved", upload=upload)
        upload.save(update_fields=["stage", "counts"])
    return True
