"""Recognize a registration that its owner sends again."""

from registrations.core.fields import Record, declared_fields
from registrations.core.hashing import canonical, hash_of
from registrations.filings.fields import parse_phone
from registrations.filings.kinds import KINDS


def fingerprint_of(record: Record) -> str:
    sent = declared_fields(KINDS[record["kind"]].input_serializer)
    fields = {name: record.get(name) for name in sent}
    # However its phone number is punctuated.
    if phone := parse_phone(record["contact"]["phone"]):
        fields["contact"] = record["contact"] | {"phone": [phone.national_number, phone.extension]}
    return hash_of(canonical(fields))
