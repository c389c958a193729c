"""Read-only copies of the registrations that peers took in."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from rest_framework import serializers

from registrations.errors import InvalidError
from registrations.filings.fields import Fields, Instant, Record, Text, read_fields
from registrations.filings.kinds import kind_named
from registrations.filings.models import REG_ID, Registration, columns_of
from registrations.filings.statuses import Status
from registrations.journal.models import Entry


class FlagFields(Fields):
    code = Text(60)
    detail = Text(1000)


class EnvelopeFields(Fields):
    id = Text(17)
    administrator = Text(4)
    status = serializers.ChoiceField(Status.values)
    version = serializers.IntegerField(min_value=1)
    created = Instant()
    updated = Instant()
    expires = Instant(allow_null=True)
    flags = serializers.ListField(child=FlagFields())


def record_in(entry: Entry) -> Record:
    """The registration as it stood after this entry. Raises `InvalidError` if it is unusable."""
    signed: Record = entry.content["record"]
    if entry.administrator == settings.TVWS_CODE:
        return signed
    return _usable(signed, registration_id=entry.record_id, administrator=entry.administrator)


def _usable(signed: Any, *, registration_id: str, administrator: str) -> Record:
    """A peer's record as we hold it. Its eligibility is its administrator's business, not ours.

    Fields that we do not know stay in the journal, and are left out here.
    """
    if not isinstance(signed, dict):
        raise InvalidError("It is not a JSON object.")
    kind = kind_named(signed.get("kind"))
    envelope = read_fields(EnvelopeFields, signed)
    record = read_fields(kind.stored, signed) | envelope
    issuer = REG_ID.fullmatch(record["id"])
    claimed = (record["id"], issuer and issuer[1], record["administrator"])
    if claimed != (registration_id, administrator, administrator):
        raise InvalidError(f"It is not a record of {administrator}, which speaks only for its own.")
    kind.require_usable(record)
    return record


def keep_copies(records: Iterable[Record], *, revision: int) -> None:
    rows = [Registration(record=each, revision=revision, **columns_of(each)) for each in records]
    fields = [field.name for field in Registration._meta.concrete_fields if not field.primary_key]
    Registration.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["id"], update_fields=fields
    )
