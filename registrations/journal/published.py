"""What every record of the journal has in common, whether it is ours or a peer's."""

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
from registrations.journal.models import Entry, State

# YYMMDD, the administrator's code, and seven digits, or a letter for its type and six.
DATED_ID = re.compile(r"[0-9]{6}([A-Z]{4})[A-Z0-9][0-9]{6}")


# A day's numbers would last this long, at 100 registrations a second.
_NUMBERED_SPAN = timedelta(seconds=100_000)
_LEAP_AFTER_RESTORING = timedelta(seconds=10_000)


class RecordId(serializers.RegexField):
    def __init__(self, **options: Any) -> None:
        messages = {"invalid": "This is not an id. One looks like 270111ALFA0000001."}
        super().__init__(rf"\A{DATED_ID.pattern}\Z", error_messages=messages, **options)


class PublishedFields(Fields):
    id: serializers.CharField = RecordId()
    administrator = Text(4)


def issuer_of(record_id: str) -> str:
    return record_id[6:10] if DATED_ID.fullmatch(record_id) else record_id.partition("-")[0]


class Published(models.Model):
    record_type: ClassVar[str]
    # What is read from a peer's record. The rest stays in the journal.
    signed: ClassVar[type[Fields]]
    # Follows the administrator's code in its ids.
    letter: ClassVar[str] = ""
    # It has one version, so that what was acted on cannot be swapped afterwards.
    final: ClassVar[bool] = False

    objects: ClassVar[models.Manager[Self]]

    id = models.CharField(primary_key=True, max_length=24)
    administrator = models.CharField(max_length=4)
    # The canonical form, as journalled. `columns_of` derives the columns that repeat it.
    record = models.JSONField()
    revision = models.BigIntegerField(db_index=True)
    # A copy that its administrator has lost, as by restoring a backup.
    orphan = models.BooleanField(default=False)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.id

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        return {"id": record["id"], "administrator": record["administrator"]}

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        """A peer's record as we hold it. Raises `InvalidError` if we could not act on it."""
        return read_fields(cls.signed, signed)

    @classmethod
    def get(cls, record_id: str) -> Self:
        if found := DATED_ID.fullmatch(record_id) and cls.objects.filter(id=record_id).first():
            return found
        raise NotFoundError(f"There is no {cls.record_type} with this id.", code="not_found")

    @classmethod
    def next_id(cls, at: datetime, needed: int = 1) -> str:
        """Numbers keep pace with the clock, so a database that is restored cannot repeat one.

        Call it under the journal's lock.
        """
        prefix, digits = f"{at:%y%m%d}{settings.TVWS_CODE}{cls.letter}", 7 - len(cls.letter)
        today = cls.objects.filter(id__range=(prefix + "0" * digits, prefix + "9" * digits))
        last = today.order_by("id").values_list("id", flat=True).last()
        elapsed = at - at.replace(hour=0, minute=0, second=0, microsecond=0)
        if State.objects.filter(restored=at.date()).exists():
            # A burst of records can run ahead of the clock, and may be among those that were lost.
            elapsed += _LEAP_AFTER_RESTORING
        paced = elapsed * 10**digits // _NUMBERED_SPAN
        if (number := max(paced, int(last[-digits:]) + 1 if last else 1)) + needed > 10**digits:
            raise ConflictError("Today's ids have run out. Send this after midnight UTC.")
        return f"{prefix}{number:0{digits}d}"

    @classmethod
    def new(cls, at: datetime, fields: Record, **local: Any) -> Self:
        row = cls(**local)
        row.set_record(fields | {"id": cls.next_id(at), "administrator": settings.TVWS_CODE})
        return row

    @classmethod
    def columns_of_copy(cls, record: Record) -> Record:
        """The columns of a copy. Those that are not among them are ours, and are left alone."""
        return cls.columns_of(record) | {"record": record, "orphan": False}

    @classmethod
    def save_copies(cls, copies: Sequence[Record], *, revision: int) -> None:
        rows = [columns | {"revision": revision} for columns in copies]
        bulk.insert(cls, rows, updating=rows[0].keys() - {"id"})

    @classmethod
    def discard(cls, **which: Any) -> None:
        cls.objects.filter(**which).delete()

    def set_record(self, record: Record) -> None:
        self.record = record
        for column, value in self.columns_of(record).items():
            setattr(self, column, value)

    @property
    def is_copy(self) -> bool:
        return self.administrator != settings.TVWS_CODE


def record_from_entry(entry: Entry, model: type[Published]) -> Record:
    """The record as it stood after this entry. Raises `InvalidError` if it is unusable."""
    signed = entry.content["record"]
    if entry.administrator == settings.TVWS_CODE:
        return dict(signed)
    if not isinstance(signed, dict):
        raise InvalidError("It is not a JSON object.")
    record = model.parse_copy(signed)
    if (record["id"], record["administrator"]) != (entry.record_id, entry.administrator):
        raise _not_its_own(entry.administrator)
    require_issued_by(record["id"], entry.administrator)
    return record


def _not_its_own(administrator: str) -> InvalidError:
    return InvalidError(f"It is not a record of {administrator}, which speaks only for its own.")


def require_issued_by(record_id: str, administrator: str) -> None:
    if issuer_of(record_id) != administrator:
        raise _not_its_own(administrator)
