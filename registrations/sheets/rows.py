"""Validate and save a sheet's rows, a batch at a time.

A preview takes the same steps as a real import, except that it saves no registration.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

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
from registrations.sheets.duplicates import OwnSites, describe_duplicate
from registrations.sheets.models import Remark, RowOutcome
from registrations.sheets.row_reading import ReadRow, RowReader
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
    "channel": ("channel", "frequencies"),
    "microphones": ("microphones", "frequencies"),
    "schedule": ("start", "date", "start_time"),
    "start": ("start", "date", "start_time"),
    "end": ("end", "end_time", "duration"),
    "rrule": ("repeat",),
    "exdates": ("dates_left_out",),
    "height_m": ("height_m", "height_ft"),
}


@dataclass
class ProcessedRow:
    """One registration that a row makes, and its outcome. It is stored as a `Result`."""

    number: int
    part: int
    # The cells are kept only for a refused row, so that the user can download it and fix it.
    cells: list[str]
    outcome: RowOutcome = RowOutcome.REFUSED
    errors: list[Record] = field(default_factory=list)
    notes: list[Record] = field(default_factory=list)
    remark: str = ""
    record: Record | None = None
    site: Record | None = None
    latitude: float | None = None
    longitude: float | None = None
    derived_fields: Record = field(default_factory=dict)
    fingerprint: str = ""
    # Rows with the same key are one registration. It is the device's identity, or the fingerprint.
    key: str = ""

    def add_note(self, detail: str, code: Remark = Remark.PLEASE_CHECK) -> None:
        self.notes.append({"code": code.value, "detail": detail})
        if self.remark != Remark.LIKELY_DUPLICATE:
            self.remark = code.value


class FirstSeen(NamedTuple):
    """The first result that had a key."""

    number: int
    part: int
    fingerprint: str


@dataclass
class SheetProcessor:
    """Turns the rows of one table into registrations."""

    table: Table
    kind: str
    by: User
    # The owner and contact, for rows that give none.
    defaults: dict[str, str] = field(default_factory=dict)
    seen: dict[str, FirstSeen] = field(default_factory=dict)
    skips_duplicates: bool = False
    # One screening serves every batch, so that a preview counts the rows that it has not saved.
    screening: Screening = field(default_factory=Screening)
    # The database's revision when the last batch was saved.
    revision: int | None = None

    @cached_property
    def _reader(self) -> RowReader:
        return RowReader(self.table, self.kind, self.defaults)

    @cached_property
    def _own_sites(self) -> OwnSites:
        return OwnSites(self.by.organisation_id, self.kind)

    def check_batch(self, first: int, engine: Engine) -> list[ProcessedRow]:
        """Parse and validate the batch that starts at index ``first``. No row is cut in two.

        This is the slow step, and it does not need the journal's lock.
        """
        engine.require_stations()
        rows: list[ProcessedRow] = []
        for number, cells in self.table.rows[first : first + BATCH_SIZE]:
            for part, read in enumerate(self._reader.read(number, cells, engine)):
                rows.append(ProcessedRow(number, part, cells))
                self._check(rows[-1], read, engine)
            if len(rows) >= BATCH_SIZE:
                break
        return rows

    def _check(self, row: ProcessedRow, read: ReadRow, engine: Engine) -> None:
        for detail in read.notes:
            row.add_note(detail)
        if position := read.position:
            row.latitude, row.longitude = position["latitude"], position["longitude"]
        try:
            if read.problems:
                raise InvalidError.from_problems(read.problems)
            row.record = drafts.make_draft(read.fields, engine=engine)
            row.fingerprint = fingerprint_of(row.record)
            row.key = KINDS[self.kind].identity(row.record) or row.fingerprint
            self._require_no_conflicting_row(row)
            row.derived_fields = KINDS[self.kind].derived_fields(row.record, engine)
        except RefusalError as error:
            row.site = _site_of(read.fields)
            self._refuse(row, error)

    def finish_batch(self, rows: Sequence[ProcessedRow], change: journal.Change | None) -> None:
        """Decide the outcome of each checked row. Register the rows too, if given a ``change``."""
        # Rows with the same key have the same fingerprint, and the first of them is the one saved.
        distinct: dict[str, Record] = {}
        for row in rows:
            if row.record:
                distinct.setdefault(row.key, row.record)
        duplicates = self._own_sites.likely_duplicates(distinct)
        skipped = {
            key: create.CreationPlan(create.Effect.NOTHING, each.effective_record, key, each)
            for key, each in duplicates.items()
            if self.skips_duplicates
        }
        new = {key: record for key, record in distinct.items() if key not in skipped}
        outcomes = self._carry_out(new, change) | skipped
        for row in rows:
            if row.record is None:
                continue
            plan = outcomes[row.key]
            if isinstance(plan, RefusalError):
                self._refuse(row, plan)
                continue
            if row.key in duplicates:
                detail = describe_duplicate(row.record, duplicates[row.key])
                row.add_note(detail, Remark.LIKELY_DUPLICATE)
            self._accept(row, plan)

    def _carry_out(
        self, records: dict[str, Record], change: journal.Change | None
    ) -> dict[str, create.CreationPlan | RefusalError]:
        """Return what saving each record does, by its key. Save them too, if given a ``change``."""
        if change and change.state.revision != self.revision:
            self.screening.forget_saved()
        drafted = list(records.values())
        fingerprints = [self.seen[key].fingerprint for key in records]
        found = create.plan_creation(
            drafted, self.screening, by=self.by, at=timezone.now(), fingerprints=fingerprints
        )
        outcomes: dict[str, create.CreationPlan | RefusalError] = dict(
            zip(records, found, strict=True)
        )
        if change:
            plans = {
                key: each for key, each in outcomes.items() if isinstance(each, create.CreationPlan)
            }
            outcomes |= zip(
                plans, create.apply_plans(change, list(plans.values()), by=self.by), strict=True
            )
            self.revision = change.state.revision
        return outcomes

    def _accept(self, row: ProcessedRow, plan: create.CreationPlan) -> None:
        assert row.record
        name = row.record.get("site_name")
        if name and name != plan.record.get("site_name"):
            row.site = {"name": name}
            row.add_note("The registration keeps the name that it has. Amend it to change that.")
        is_first = self.seen[row.key] == FirstSeen(row.number, row.part, row.fingerprint)
        is_new = is_first and plan.effect is not create.Effect.NOTHING
        row.cells = []
        row.outcome = RowOutcome.ACCEPTED if is_new else RowOutcome.UNCHANGED
        row.record = visible_record(plan.record, Audience.PRIVATE) | row.derived_fields

    def _require_no_conflicting_row(self, row: ProcessedRow) -> None:
        """Refuse a row that describes the same device as an earlier row, but differently."""
        first = FirstSeen(row.number, row.part, row.fingerprint)
        number, _, fingerprint = self.seen.setdefault(row.key, first)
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
        is_covered = all(each.code == "inside_contour" for each in error.problems)
        row.remark = Remark.ALREADY_PROTECTED.value if is_covered else ""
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


def _site_of(fields: Record) -> Record:
    """Return what the page can say of a row that has no record."""
    name = fields.get("site_name") or fields.get("venue") or fields.get("facility") or ""
    station = fields.get("received_call_sign") or ""
    return {"name": name[:200], "station": station[:30], "channel": fields.get("channel")}


def describe_errors(errors: Sequence[Record]) -> str:
    """Return a row's errors as one line of text, each after its heading."""
    return " ".join(
        f"{error['column']}: {error['detail']}" if error["column"] else error["detail"]
        for error in errors
    )
