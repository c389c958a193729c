import re
from datetime import datetime
from typing import Any, ClassVar

from django.conf import settings
from django.db import models

from registrations.filings.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.base import Kind
from registrations.filings.statuses import Status
from registrations.organisations.models import Organisation, User

# YYMMDD, the administrator's code, and seven digits.
REG_ID = re.compile(r"\d{6}([A-Z]{4})\d{7}", re.ASCII)


class Registration(models.Model):
    record_type: ClassVar[str] = "registration"

    id = models.CharField(primary_key=True, max_length=17)
    # The canonical form, as journalled. `columns_of` derives the columns that repeat it.
    record = models.JSONField()
    administrator = models.CharField(max_length=4)
    kind = models.CharField(max_length=40)
    status = models.CharField(max_length=20)
    created = models.DateTimeField()
    expires = models.DateTimeField(null=True)
    flagged = models.BooleanField()
    title = models.CharField(max_length=250)
    # Each between spaces, as " 21 22 ", which both stores can search.
    channel_list = models.CharField(max_length=200)
    search_text = models.TextField()
    # See `Kind.identity`.
    identity = models.CharField(max_length=250, blank=True, db_index=True)

    # None for a copy of a peer's record.
    organisation = models.ForeignKey(
        Organisation, models.PROTECT, null=True, related_name="registrations"
    )
    # Of what the owner sent, so that sending it again is recognised.
    fingerprint = models.CharField(max_length=64, blank=True, db_index=True)
    # The flags that the administrator has looked into, which are not raised again.
    cleared_flags = models.JSONField(default=list)
    revision = models.BigIntegerField(db_index=True)

    class Meta:
        indexes = [
            models.Index(fields=["status", "expires"]),
            models.Index(fields=["created", "id"]),
        ]

    def __str__(self) -> str:
        return self.id

    def hold(self, record: Record) -> None:
        self.record = record
        for column, value in columns_of(record).items():
            setattr(self, column, value)

    @property
    def definition(self) -> Kind:
        return KINDS[self.kind]

    @property
    def is_copy(self) -> bool:
        return self.administrator != settings.TVWS_CODE

    @property
    def is_active(self) -> bool:
        return self.status == Status.ACTIVE

    def belongs_to(self, user: object) -> bool:
        return isinstance(user, User) and user.organisation_id == self.organisation_id


def columns_of(record: Record) -> dict[str, Any]:
    kind = KINDS[record["kind"]]
    summary = kind.summary(record)
    # Public fields only, or a search would give private ones away.
    words = [record["id"], record["owner"], summary.title, *summary.call_signs]
    return {
        "id": record["id"],
        "administrator": record["administrator"],
        "kind": record["kind"],
        "status": record["status"],
        "created": datetime.fromisoformat(record["created"]),
        "expires": record["expires"] and datetime.fromisoformat(record["expires"]),
        "flagged": bool(record["flags"]),
        "title": summary.title,
        "identity": kind.identity(record),
        "channel_list": f" {' '.join(map(str, summary.channels))} ",
        "search_text": " ".join([*words, record["contact"]["address"]]).casefold(),
    }
