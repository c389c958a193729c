"""Validate and save a sheet's rows, a batch at a time.

A preview takes the same steps as a real import, except that it saves no registration.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from django.utils import timezone

from protection.engine import Engine
from registrations.core.errors import InvalidError, Problem, RefusalError
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.operations import create
from registrations.filings.screening.screen import Screening
from registrations.filings.validation import drafts
from registrations.filings.validation.fingerprints import fingerprint_of
from registrations.filings.visibility import Audience, visible_record
from registrations.journal import services as journal
from registrations.organisations.models import User
from registrations.sheets.cells import Cells
from registrations.sheets.layouts import layout_of
from registrations.sheets.models import RowOutcome
from registrations.sheets.tables import Table

# Each batch of rows is one transaction, so that other writers get their turn between batches.
BATCH_SIZE = 500

# The columns that a record's field may have come from, where the names differ.
_COLUMNS_OF_FIELD = {
    "contact.name": ("contact_name",),
    "location": ("latitude", "position"),
    "transmitter": ("transmitter_latitude", "transmitter_position"),
    "points": ("points", "latitude", "position"),
    "quadrilaterals": ("areas",),
    "channels": ("channels", "frequencies", "microphones"),
    "schedule": ("start",),
    "rrule": ("repeat",),
    "exdates": ("dates_left_out",),
    "height_m": ("height_m", "height_ft"),
}


@dataclass
class ProcessedRow:
    """One row and its outcome. It is stored as a `Result`."""

    number: int
    # The cells are kept only for a refused row, so that the user can download it and fix it.
    cells: list[str]
    outcome: RowOutcome = RowOutcome.REFUSED
    errors: list[Record] = field(default_factory=list)
    record: Record | None = None
    derived_fields: Record = field(default_factory=dict)
    fingerprint: str = ""
    # Rows with the same key are one registration. It is the device's identity, or the fingerprint.
    key: str = ""


@dataclass
class SheetProcessor:
    """Turns the rows of one table into registrations."""

    table: Table
    kind: str
    by: User
    # The owner and contact, for rows that give none.
    defaults: dict[str, str] = field(default_factory=dict)
    # For each key so far, the number and fingerprint of the first row that had it.
    seen: dict[str, tuple[int, str]] = field(default_factory=dict)
    # One screening serves every batch, so that a preview counts the rows that it has not saved.
    screening: Screening = field(default_factory=Screening)
    # The database's revision when the last batch was saved.
    revision: int | None = None

    def check_batch(self, first: int, engine: Engine) -> list[ProcessedRow]:
        """Parse and validate the batch that starts at index ``first``.

        This is the slow step, and it does not need the journal's lock.
        """
        engine.require_stations()
        rows = [ProcessedRow(*each) for each in self.table.rows[first : first + BATCH_SIZE]]
        for row in rows:
            try:
                row.record = drafts.make_draft(self._read_fields(row, engine), engine=engine)
                row.fingerprint = fingerprint_of(row.record)
                row.key = KINDS[self.kind].identity(row.record) or row.fingerprint
                self._require_no_conflicting_row(row)
                row.derived_fields = KINDS[self.kind].derived_fields(row.record, engine)
            except RefusalError as error:
                self._refuse(row, error)
        return rows

    def finish_batch(self, rows: Sequence[ProcessedRow], change: journal.Change | None) -> None:
        """Decide the outcome of each checked row. Register the rows too, if given a ``change``."""
        distinct = {row.key: row.record for row in rows if row.record}
        if change and change.state.revision != self.revision:
            self.screening.forget_saved()
        drafted = list(distinct.values())
        found = create.plan_creation(drafted, self.screening, by=self.by, at=timezone.now())
        outcomes = dict(zip(distinct, found, strict=True))
        plans = {
            key: each for key, each in outcomes.items() if isinstance(each, create.CreationPlan)
        }
        if change:
            outcomes |= zip(
                plans, create.apply_plans(change, list(plans.values()), by=self.by), strict=True
            )
            self.revision = change.state.revision
        for row in rows:
            plan = outcomes[row.key] if row.record else None
            if isinstance(plan, RefusalError):
                self._refuse(row, plan)
            elif plan:
                first_number, _ = self.seen[row.key]
                is_repeat = plan.effect is create.Effect.NOTHING or first_number != row.number
                row.cells = []
                row.outcome = RowOutcome.UNCHANGED if is_repeat else RowOutcome.ACCEPTED
                row.record = visible_record(plan.record, Audience.PRIVATE) | row.derived_fields

    def _read_fields(self, row: ProcessedRow, engine: Engine) -> Record:
        """Return the row as the fields that the API takes, or raise `InvalidError`."""
        width = len(self.table.headings)
        if any(row.cells[width:]):
            raise InvalidError(
                f"This row has more cells than the {width} headings, so its columns may have "
                "slipped. Look for a comma in a cell that has no quotation marks.",
                code="too_many_cells",
            )
        padded = row.cells + [""] * (width - len(row.cells))
        texts = {name: padded[place] for name, place in self.table.places.items() if padded[place]}
        if "address" not in texts and "address" in self.defaults:
            # These columns then describe the site, and are not part of the contact's address.
            texts |= dict.fromkeys(("street_2", "city", "state", "zip"), "")
        if "contact_name" in texts and "email" not in KINDS[self.kind].public_contact:
            # The default e-mail address is not this contact's, and this kind does not need one.
            texts.setdefault("email", "")
        cells = Cells(self.defaults | texts)
        sent = {"kind": self.kind} | cells.contact() | layout_of(self.kind).read(cells, engine)
        if cells.problems:
            raise InvalidError.from_problems(cells.problems)
        return sent

    def _require_no_conflicting_row(self, row: ProcessedRow) -> None:
        """Refuse a row that describes the same device as an earlier row, but differently."""
        number, fingerprint = self.seen.setdefault(row.key, (row.number, row.fingerprint))
        if fingerprint != row.fingerprint:
            raise InvalidError(
                f"Row {number:,} has the same device with other details. Keep one of the two.",
                field="serial_number",
                code="duplicate",
            )

    def _refuse(self, row: ProcessedRow, error: RefusalError) -> None:
        """Mark the row as refused, and name the sheet's own heading for each problem."""
        row.record = None
        row.key = ""
        for problem in error.problems:
            column = self._column_of(problem)
            heading = self.table.heading_of(column)
            if column and column.endswith("latitude") and "latitude" not in (problem.field or ""):
                # The problem is with the whole position, so name both of its columns.
                longitude = self.table.heading_of(column.replace("latitude", "longitude"))
                heading = f"{heading}, {longitude}"
            row.errors.append(problem._replace(field=column)._asdict() | {"column": heading})

    def _column_of(self, problem: Problem) -> str | None:
        """Return the column from which the problem's field most likely came."""
        if not problem.field:
            return None
        path = [part for part in problem.field.split(".") if not part.isdecimal()]
        names = [
            name
            for part in (".".join(path), "_".join(path), path[-1], path[0])
            for name in _COLUMNS_OF_FIELD.get(part, (part,))
        ]
        known = (name for name in names if name in self.table.places)
        return next(known, _COLUMNS_OF_FIELD.get(problem.field, (path[-1],))[0])


def describe_errors(errors: Sequence[Record]) -> str:
    """Return a row's errors as one line of text, each after its heading."""
    return " ".join(
        f"{error['column']}: {error['detail']}" if error["column"] else error["detail"]
        for error in errors
    )
