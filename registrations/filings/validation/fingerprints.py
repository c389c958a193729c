"""The fingerprint of a registration, by which one that its owner sends again is recognized.

Fingerprints are stored, so the fingerprint of a given record must never change.
"""

from registrations.core.fields import Record, declared_fields
from registrations.core.hashing import canonical, hash_of
from registrations.filings.fields import parse_phone
from registrations.filings.kinds import KINDS
from registrations.filings.optional_fields import without_unset

# Release 0.1.0 hashed these optional fields as null when they were absent. Never change this
# table: any other optional field is left out of the hash unless it is set.
_NULL_WHEN_ABSENT = {
    "mvpd_receive_site": ("waiver",),
    "translator_receive_site": ("waiver",),
    "licensed_lpas": ("venue", "points", "quadrilaterals"),
    "event_venue": ("points", "quadrilaterals", "signer"),
}


def fingerprint_of(record: Record) -> str:
    """Return a hash of the fields that the registrant supplies, ignoring any that are unset."""
    kind = KINDS[record["kind"]]
    serializer = kind.input_serializer
    supplied = {name: record[name] for name in declared_fields(serializer) if name in record}
    # A sheet that was first sent when names were not read must make no duplicates now.
    supplied.pop("site_name", None)
    if kind.is_receive_site:
        # Every record has a transmitter, but release 0.1.0 did not count it as supplied.
        supplied.pop("transmitter", None)
    nulls: Record = dict.fromkeys(_NULL_WHEN_ABSENT.get(record["kind"], ()))
    fields = nulls | without_unset(serializer, supplied)
    # The punctuation of the phone number does not count.
    if phone := parse_phone(record["contact"]["phone"]):
        fields["contact"] = fields["contact"] | {"phone": [phone.national_number, phone.extension]}
    return hash_of(canonical(fields))
