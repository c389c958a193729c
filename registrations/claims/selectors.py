"""Read claims, and the records that they are about."""

from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from registrations.claims.models import Case, Claim, ClaimStatus
from registrations.core.fields import Record
from registrations.filings.models import Registration
from registrations.incumbents import corrections
from registrations.incumbents.facilities import get_facility
from registrations.incumbents.selectors import get_transmitter

_CASE_FIELDS = ("received", "answers", "resolution", "reversal", "referral", "escalated")


class ImportedField(NamedTuple):
    """One field of an imported station or facility that a correction can change."""

    name: str
    label: str
    # The value in the FCC's data.
    source: Any
    # The value that this database uses, which a correction may have changed.
    used: Any


class ImportedRecord(NamedTuple):
    """The station or facility that a claim is about."""

    # Empty if the record is not among the imported ones.
    fields: list[ImportedField]
    # True if this database does not use the record, for example because a claim removed it.
    is_removed: bool
    # True if the FCC's data omits the record.
    is_omitted: bool

    @property
    def awaits_addition(self) -> bool:
        return self.is_omitted and self.is_removed


def newest_first() -> QuerySet[Claim]:
    """Return all claims, joined to their cases.

    Always read claims through this query. With the join, `claim.case` is None for a case that has
    not arrived yet. Without it, reading `claim.case` would raise an error.
    """
    return Claim.objects.select_related("case").order_by("-filed", "-id")


def get_claim(claim_id: str) -> Claim:
    """Return the claim with its case, or raise `NotFoundError`."""
    return newest_first().get(id=Claim.get(claim_id).id)


def with_status(claims: QuerySet[Claim], status: str) -> QuerySet[Claim]:
    """Filter claims by status. A claim that has no case yet counts as open."""
    if status == ClaimStatus.OPEN:
        closed = Case.objects.filter(id=OuterRef("case")).exclude(status=ClaimStatus.OPEN)
        return claims.filter(~Exists(closed))
    return claims.filter(case__status=status)


def open_claims() -> QuerySet[Claim]:
    return with_status(newest_first(), ClaimStatus.OPEN)


def overdue() -> QuerySet[Claim]:
    return open_claims().filter(due__lte=timezone.now())


def about(subject_type: str, subject: str) -> QuerySet[Claim]:
    """Return the claims about one record. `subject_type` is one of `SUBJECTS`."""
    return newest_first().filter(about=subject_type, subject=subject)


def awaiting_case() -> QuerySet[Claim]:
    """Return the claims that we must answer and have not yet opened a case for."""
    handled_here = newest_first().filter(holder=settings.TVWS_CODE)
    return handled_here.filter(~Exists(Case.objects.filter(id=OuterRef("case"))))


def describe(claim: Claim) -> Record:
    """Return the public view of a claim: its record, merged with that of its case."""
    case = claim.case.record if claim.case else {"answers": []}
    handling = {name: case.get(name) for name in _CASE_FIELDS}
    return dict(claim.record, holder=claim.holder, status=claim.status, **handling)


def subject_title(subject_type: str, subject: str) -> str:
    """Return the title of a registration, station or facility, or raise `NotFoundError`."""
    if subject_type == "registration":
        return Registration.get(subject).title
    if subject_type == "station":
        return str(get_transmitter(subject))
    facility = get_facility(subject)
    return f"{facility.zone.source.name}, {facility.service}"


def registration_of(claim: Claim) -> Registration | None:
    """Return the registration that the claim is about, if it is about one that we have."""
    if not claim.is_about_registration:
        return None
    return Registration.objects.filter(id=claim.subject).first()


def imported_record(claim: Claim) -> ImportedRecord:
    """Return our own import of the station or facility that the claim is about."""
    source, used = corrections.source_and_current_values(claim.about, claim.subject)
    named = corrections.omitted_values(claim.subject)
    if named and used is None:
        # These fields describe it, so that it can be added.
        blank = corrections.ADDITION_SERIALIZERS[claim.about]().fields
        fields = [
            ImportedField(name, str(field.label), None, named.get(name))
            for name, field in blank.items()
        ]
        return ImportedRecord(fields, is_removed=True, is_omitted=True)
    serializer_fields = corrections.CHANGE_SERIALIZERS[claim.about]().fields
    fields = [
        ImportedField(
            name,
            str(serializer_fields[name].label),
            (source or {}).get(name),
            (used or {}).get(name),
        )
        for name in source or used or ()
    ]
    return ImportedRecord(fields, is_removed=used is None, is_omitted=bool(named))


def disputed_import(claim: Claim) -> ImportedRecord | None:
    """Return the imported record that the claim disputes, if the claim is handled here.

    Each administrator imports for itself, so a claim at a peer says nothing about our import.
    """
    if claim.is_about_registration or not claim.is_handled_here:
        return None
    return imported_record(claim)
