"""Turn one row of a table into the fields of each registration that it makes."""

import re
from typing import NamedTuple

from protection.engine import Engine
from registrations.core.errors import Problem
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.parsing.text import quoted
from registrations.sheets.cells import Cells
from registrations.sheets.conventions import CONVENTIONS, stated_in
from registrations.sheets.layouts import first_position, layout_of
from registrations.sheets.tables import Table

# This is a quick test of whether a remark could state a convention.
_MAY_STATE = re.compile(r"nad|feet|\bft|meter|time|\b([ecmp][sd]?t|utc|gmt)\b", re.IGNORECASE)
_HIDDEN_ROW = "This row is hidden in the workbook, and is read like the others."


class ReadRow(NamedTuple):
    """One registration of a row. Its fields are incomplete if it has problems."""

    fields: Record
    problems: list[Problem]
    notes: list[str]

    @property
    def position(self) -> Record | None:
        return first_position(self.fields)


class RowReader:
    def __init__(self, table: Table, kind: str, defaults: dict[str, str]) -> None:
        self._table = table
        self._kind = kind
        self._layout = layout_of(kind)
        self._defaults = defaults
        self._headings = {name: table.headings[place] for name, place in table.places.items()}
        self._hidden_rows = set(table.hidden_rows)
        self._conventions = [
            name for name, each in CONVENTIONS.items() if any(map(each.applies_to, table.places))
        ]

    def read(self, number: int, row: list[str], engine: Engine) -> list[ReadRow]:
        width = len(self._table.headings)
        if beyond := [each for each in row[width:] if each]:
            detail = (
                f"This row has {quoted(beyond[0])} under no heading, so its columns may have "
                "slipped. Look for a comma in a cell that has no quotation marks, or add a heading."
            )
            return [ReadRow({}, [Problem(None, "too_many_cells", detail)], [])]
        row = row + [""] * (width - len(row))
        cells = Cells(self._texts_of(row), self._table.conventions, self._headings)
        if number in self._hidden_rows:
            cells.notes.append(_HIDDEN_ROW)
        cells.refuse_unusable_cells()
        self._refuse_contrary_remarks(row, cells)
        parts = [] if cells.problems else self._layout.split(cells, engine)
        if cells.problems:
            return [ReadRow({"site_name": cells["site_name"]}, cells.problems, cells.notes)]
        return [self._read_part(part, engine) for part in parts]

    def _read_part(self, cells: Cells, engine: Engine) -> ReadRow:
        fields = {"kind": self._kind} | cells.contact() | self._layout.read(cells, engine)
        if cells["site_name"]:
            fields["site_name"] = cells["site_name"]
        return ReadRow(fields, cells.problems, list(dict.fromkeys(cells.notes)))

    def _texts_of(self, row: list[str]) -> dict[str, str]:
        """Return the row's cells by column name, with the default contact where it gives none."""
        table = self._table
        texts = {name: row[place] for name, place in table.places.items() if row[place]}
        for name, places in table.more_places.items():
            lines = (row[place] for place in (table.places[name], *places))
            texts[name] = "\n".join(filter(None, lines))
        if "address" not in texts and "address" in self._defaults:
            # These columns then describe the site, and are not part of the contact's address.
            texts |= dict.fromkeys(("street_2", "city", "state", "zip"), "")
        if "contact_name" in texts and "email" not in KINDS[self._kind].public_contact:
            # The default e-mail address is not this contact's, and this kind does not need one.
            texts.setdefault("email", "")
        return self._defaults | texts

    def _refuse_contrary_remarks(self, row: list[str], cells: Cells) -> None:
        """Refuse a row whose unused cell, such as a comment, states another convention."""
        for place in self._table.remark_places:
            if not _MAY_STATE.search(row[place]):
                continue
            for name, value in stated_in(row[place]).items():
                in_force = self._table.conventions.get(name, CONVENTIONS[name].default)
                if name in self._conventions and value != in_force and not cells[name]:
                    words = name.replace("_", " ")
                    detail = (
                        f"{quoted(row[place])}, under {quoted(self._table.headings[place])}, may "
                        f"change this row's {words}. Give that in a column of its own, "
                        f"called {words.capitalize()}."
                    )
                    cells.problems.append(Problem(None, "unclear_convention", detail))
