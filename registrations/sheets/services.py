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
from registrations.core.errors import ConflictError, InvalidError, RateLimitError, RefusalError
from registrations.core.fields import Record, read_fields
from registrations.filings.kinds import KINDS, our_kind_named
from registrations.journal import services as journal
from registrations.notices.dispatch import dispatch_task
from registrations.notices.mail import notify
from registrations.organisations.models import User
from registrations.parsing.text import printable
from registrations.parsing.workbooks.worksheets import MAX_ROWS
from registrations.runtime.engine import current_engine
from registrations.sheets import files
from registrations.sheets.choices import ChoiceFields
from registrations.sheets.models import UPLOAD_LIFETIME, Result, RowOutcome, Upload, UploadStage
from registrations.sheets.remembered import read_as_remembered, remember_choices
from registrations.sheets.rows import FirstSeen, SheetProcessor
from registrations.sheets.selectors import get_upload, uploads_of
from registrations.sheets.tables import Reading, Table, read_table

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
    content: bytes,
    *,
    name: str,
    kind: str,
    defaults: dict[str, str],
    saving: bool,
    by: User,
    choices: Record | None = None,
) -> Upload:
    """Parse and store a sheet, or refuse a file that cannot be read as it is.

    No row is processed until `start_processing` or `process_upload` is called. With ``saving``, the
    rows are then registered without a preview. ``choices`` has the fields of `ChoiceFields`.
    """
    upload = _new_upload(name, kind, defaults, by)
    upload.choices = read_fields(ChoiceFields, choices or {})
    reading = read_table(content, kind, upload.defaults, upload.choices)
    if reading.problems:
        raise InvalidError.from_problems(reading.problems)
    _store(upload, reading, UploadStage.SAVING if saving else UploadStage.CHECKING)
    return upload


def preview_upload(
    file: IO[bytes], *, name: str, kind: str, defaults: dict[str, str], by: User
) -> Upload:
    """Store a sheet and start to check its rows, unless it is unclear how to read them.

    The organization's earlier choices for these headings apply. `read_again` takes other choices,
    and `confirm_upload` registers the rows.
    """
    upload = _new_upload(name, kind, defaults, by)
    # One byte over the limit is enough to have the file refused.
    content = file.read(files.MAX_BYTES + 1)
    reading, upload.choices = read_as_remembered(content, kind, upload.defaults, by.organisation_id)
    upload.source = zlib.compress(content, 1)
    _store(upload, reading, UploadStage.CHECKING)
    start_processing(upload)
    return upload


def read_again(upload_id: int, *, choices: Record, defaults: dict[str, str], by: User) -> Upload:
    """Replace a preview by one that is read with these choices, and remember them if they work.

    The new one has another id, so that nobody can confirm a reading that they have not seen.
    """
    earlier = get_upload(upload_id, by)
    if not earlier.source:
        raise ConflictError("This sheet can no longer be read in another way. Send it again.")
    upload = _new_upload(earlier.name, earlier.kind, defaults, by)
    upload.source = bytes(earlier.source)
    upload.choices = read_fields(ChoiceFields, choices)
    content = zlib.decompress(upload.source)
    reading = read_table(content, upload.kind, upload.defaults, upload.choices)
    with transaction.atomic():
        _store(upload, reading, UploadStage.CHECKING)
        # One that is being checked or saved is left to finish.
        waiting = (UploadStage.UNCLEAR, UploadStage.CHECKED)
        Upload.objects.filter(pk=earlier.pk, stage__in=waiting).only("pk").delete()
        if not reading.problems:
            remember_choices(upload)
    start_processing(upload)
    return upload


def _new_upload(name: str, kind: str, defaults: dict[str, str], by: User) -> Upload:
    """Return an unsaved upload, unless the organization may not start one now."""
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
    return Upload(
        organisation_id=by.organisation_id,
        user=by,
        name=printable(name)[:200] or "sheet",
        kind=kind,
        defaults={column: value for column, value in tidied.items() if value},
        counts=dict.fromkeys(RowOutcome.values, 0),
    )


def _store(upload: Upload, reading: Reading, stage: UploadStage) -> None:
    """Save an upload at this stage, or as unclear if its reading has problems."""
    table = reading.table
    upload.headings = table.headings
    upload.notes = table.notes
    upload.reading = reading.summary
    upload.total = len(table.rows)
    upload.stage = UploadStage.UNCLEAR if reading.problems else stage
    upload.cause = "\n".join(each.detail for each in reading.problems)
    upload.table = b"" if reading.problems else zlib.compress(json.dumps(vars(table)).encode(), 1)
    upload.worked = timezone.now()
    upload.save()


def needs_attestation(upload: Upload) -> bool:
    """Return whether the sender must state that each channel is received and used (15.712(b))."""
    return KINDS[upload.kind].is_receive_site


def start_processing(upload: Upload) -> None:
    """Process a small sheet now, or queue a large one for a worker."""
    if not upload.is_running:
        return
    if upload.total <= MAX_INLINE_ROWS:
        process_upload(upload)
    else:
        Upload.objects.filter(pk=upload.pk).update(queued=True)
        transaction.on_commit(partial(dispatch_task, WORK_TASK))


def confirm_upload(upload_id: int, *, by: User, skips_duplicates: bool = False) -> Upload:
    """Start to register the rows of a previewed sheet.

    Every row is checked again as it is saved, because the stations may have changed.
    """
    upload = get_upload(upload_id, by)
    with transaction.atomic():
        waiting = Upload.objects.filter(pk=upload.pk, stage=UploadStage.CHECKED)
        if not waiting.update(
            stage=UploadStage.SAVING,
            user=by,
            source=b"",
            skips_duplicates=skips_duplicates,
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
    if upload := running.defer("source").order_by("worked").first():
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
    earlier = upload.results.exclude(key="").reverse()
    columns = earlier.values_list("key", *FirstSeen._fields)
    seen = {key: FirstSeen(*first) for key, *first in columns}
    return SheetProcessor(
        table, upload.kind, upload.user, upload.defaults, seen, upload.skips_duplicates
    )


def _process_batch(upload: Upload, processor: SheetProcessor) -> bool:
    """Process the next batch. Return False, and save nothing, if another worker did it first."""
    saving = upload.stage == UploadStage.SAVING
    rows = processor.check_batch(upload.done, current_engine())
    # A preview saves no record, so it needs no lock, and its `change` is None.
    block = journal.change(by=upload.user) if saving else transaction.atomic()
    with block as change:
        done = upload.done + len({row.number for row in rows})
        unchanged = Upload.objects.filter(pk=upload.pk, stage=upload.stage, done=upload.done)
        if not unchanged.update(done=done, worked=timezone.now()):
            return False
        members = User.objects.filter(organisation=upload.organisation_id, is_active=True)
        if not members.filter(pk=upload.user_id).exists():
            raise RefusalError("Its sender has left the organization, or has been disabled.")
        if sum(upload.counts.values()) + len(rows) > MAX_ROWS:
            raise RefusalError(f"A sheet may make up to {MAX_ROWS:,} registrations. Split it.")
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
