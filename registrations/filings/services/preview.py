"""Check a registration while its form is being filled in, without saving it."""

from protection.engine import Engine
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.screening.screen import Screening
from registrations.filings.validation import drafts
from registrations.organisations.models import User


def preview_record(
    fields: Record, engine: Engine, *, by: User, amending: Registration | None, is_granted: bool
) -> Record:
    """Return the record that `fields` would make, with its derived fields and no contact.

    `is_granted` means that the Commission has already granted it, so that the conditions for a
    request do not apply. Raise `InvalidError` if the registration would be refused.
    """
    current = amending.record if amending else None
    record = drafts.preview(fields, current, granted=is_granted)
    own = amending if amending and amending.belongs_to(by) else None
    record = Screening(engine).with_initial_status(
        record | {"id": own.id if own else ""}, by.organisation_id
    )
    return record | KINDS[record["kind"]].derived_fields(record, engine)
