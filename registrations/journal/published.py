"""The base class of every journalled row, whether it is our own record or a copy of a peer's."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, ClassVar, Self

from django.conf import settings
from django.db import models
from rest_framework import serializers

from registrations.core.db import bulk
from registrations.core.errors import ConflictError, InvalidError, NotFoundError
from registrations.core.fields import Fields, Record, Text, read_fields
from registrations.journal.lock import require_lock
from registrations.journal.models import Entry, State

# An id is the date as YYMMDD, the administrator's code, and seven more characters. Those are seven
# digits for a registration, and a letter and six digits for any other type of record.
DATED_ID = re.compile(r"[0-9]{6}([A-Z]{4})[A-Z0-9][0-9]{6}")

# A day's numbers are spread over this span, a little more than a day: 100 registrations a second.
_NUMBERED_SPAN = timedelta(seconds=100_000)
# On the day of a restore, numbering skips this far ahead of the clock.
_LEAP_AFTER_RESTORING = timedelta(seconds=10_000)


class RecordId(serializers.RegexField):
    def __init__(self, **options: Any) -> None:
        messages = {"invalid": "This is not an id. One looks like 270111ALFA0000001."}
        super().__init__(rf"\A{DATED_ID.pattern}\Z", error_messages=messages, **options)


class PublishedFields(Fields):
    """The fields that every record has."""

    id: serializers.CharField = RecordId()
    administrator = Text(4)


def issuer_of(record_id: str) -> str:
    """Return the code of the administrator that issued an id, which is dated or is "CODE-..."."""
    if dated := DATED_ID.fullmatch(record_id):
        return dated[1]
    return record_id.partition("-")[0]


class Published(models.Model):
    """A journalled row: a canonical JSON record, and the columns that are derived from it.

    Save our own rows with `Change.save`, and peers' copies with `save_copies`. Both need the
    journal's lock. `registrations.replication` lists the subclasses.
    """

    # The name of the type in journal entries.
    record_type: ClassVar[str]
    # The serializer that reads a peer's record. Fields that it does not know stay in the entry.
    signed: ClassVar[type[Fields]]
    # The letter that follows the administrator's code in ids of this type.
    letter: ClassVar[str] = ""
    # True if a record may have only one version, so that it cannot change after it is acted on.
    final: ClassVar[bool] = False

    objects: ClassVar[models.Manager[Self]]

    id = models.CharField(primary_key=True, max_length=24)
    administrator = models.CharField(max_length=4)
    # The canonical form, as journalled. `columns_of` derives the other columns from it.
    record = models.JSONField()
    # The value of `State.revision` when this row last changed here.
    revision = models.BigIntegerField(db_index=True)
    # True for a copy whose origin has lost the record, for example by restoring a backup.
    orphan = models.BooleanField(default=False)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.id

    def save(self, *args: Any, **options: Any) -> None:
        require_lock()
        super().save(*args, **options)

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        """Return the values of the columns that are derived from the record."""
        return {"id": record["id"], "administrator": record["administrator"]}

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        """Validate a peer's record and return it as we store it, or raise `InvalidError`."""
        return read_fields(cls.signed, signed)

    @classmethod
    def get(cls, record_id: str) -> Self:
        """Return the row that has this dated id, or raise `NotFoundError`."""
        if DATED_ID.fullmatch(record_id):
            found = cls.objects.filter(id=record_id).first()
            if found:
                return found
        raise NotFoundError(f"There is no {cls.record_type} with this id.", code="not_found")

    @classmethod
    def next_id(cls, at: datetime, needed: int = 1) -> str:
        """Return the first of ``needed`` consecutive unused ids. It needs the journal's lock.

        The number never falls behind the time of day, so a database that was restored from a
        backup does not issue the ids of the records that it lost.
        """
        require_lock()
        prefix = f"{at:%y%m%d}{settings.TVWS_CODE}{cls.letter}"
        digits = 7 - len(cls.letter)
        today = cls.objects.filter(id__range=(prefix + "0" * digits, prefix + "9" * digits))
        last_id = today.order_by("id").values_list("id", flat=True).last()
        last_number = int(last_id[-digits:]) if last_id else 0
        elapsed = at - at.replace(hour=0, minute=0, second=0, microsecond=0)
        if State.objects.filter(restored=at.date()).exists():
            # A burst of records can run ahead of the clock, and may be among those that were lost.
            elapsed += _LEAP_AFTER_RESTORING
        number_by_clock = elapsed * 10**digits // _NUMBERED_SPAN
        number = max(number_by_clock, last_number + 1)
        if number + needed > 10**digits:
            raise ConflictError("Today's ids have run out. Send this after midnight UTC.")
        return f"{prefix}{number:0{digits}d}"

    @classmethod
    def new(cls, at: datetime, fields: Record, **local: Any) -> Self:
        """Build an unsaved row of ours with the next id. ``local`` sets unjournalled columns."""
        row = cls(**local)
        row.set_record(fields | {"id": cls.next_id(at), "administrator": settings.TVWS_CODE})
        return row

    @classmethod
    def columns_of_copy(cls, record: Record) -> Record:
        """Return the columns that a peer's record sets. The row's other columns are local."""
        return cls.columns_of(record) | {"record": record, "orphan": False}

    @classmethod
    def save_copies(cls, copies: Sequence[Record], *, revision: int) -> None:
        """Insert or update copies, each given as the result of `columns_of_copy`."""
        require_lock()
        rows = [columns | {"revision": revision} for columns in copies]
        bulk.insert(cls, rows, updating=rows[0].keys() - {"id"})

    @classmethod
    def discard(cls, **filters: Any) -> None:
        """Delete the matching copies, without a journal entry."""
        require_lock()
        cls.objects.filter(**filters).delete()

    def set_record(self, record: Record) -> None:
        """Replace the record and the columns that are derived from it. Nothing is saved."""
        self.record = record
        for column, value in self.columns_of(record).items():
            setattr(self, column, value)

    @property
    def is_copy(self) -> bool:
        return self.administrator != settings.TVWS_CODE


def record_from_entry(entry: Entry, model: type[Published]) -> Record:
    """Return the record in an entry. Raise `InvalidError` if it is a peer's, and is unusable."""
    signed = entry.content["record"]
    if entry.administrator == settings.TVWS_CODE:
        return dict(signed)
    if not isinstance(signed, dict):
        raise InvalidError("It is not a JSON object.")
    record = model.parse_copy(signed)
    if record["id"] != entry.record_id or record["administrator"] != entry.administrator:
        raise _wrong_issuer_error(entry.administrator)
    require_issued_by(record["id"], entry.administrator)
    return record


def _wrong_issuer_error(administrator: str) -> InvalidError:
    return InvalidError(f"It is not a record of {administrator}, which speaks only for its own.")


def require_issued_by(record_id: str, administrator: str) -> None:
    """Raise `InvalidError` unless this administrator issued the id."""
    if issuer_of(record_id) != administrator:
        raise _wrong_issuer_error(administrator)
