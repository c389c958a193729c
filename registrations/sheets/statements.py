"""Settle a sheet's conventions from its headings and titles, and the sender's choices."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from registrations.core.errors import Problem
from registrations.core.fields import Record
from registrations.parsing.text import quoted, quoted_list
from registrations.sheets.conventions import CONVENTIONS, UNCLEAR, stated_in, stated_in_heading
from registrations.sheets.placing import SheetColumn


class Settled(NamedTuple):
    # The value of each convention that was stated or chosen.
    values: dict[str, str]
    # The names of those that the file mentions.
    mentioned: list[str]
    notes: list[str]
    problems: list[Problem]


def _relevant_conventions(columns: Iterable[SheetColumn]) -> list[str]:
    """Return the names of the conventions that bear on a column in use."""
    used = {each.column for each in columns}
    return [name for name, each in CONVENTIONS.items() if any(map(each.applies_to, used))]


def settle_conventions(
    columns: list[SheetColumn], titles: list[str], asides: list[str], choices: Record
) -> Settled:
    """Return the conventions in force.

    ``titles`` are the texts above and below the list, which speak for all of it. ``asides`` are
    those between its rows and on other tabs, which may speak for only a part.
    """
    # For each convention, the texts that state each value.
    sources: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for column in columns:
        for name, value in stated_in_heading(column.heading).items():
            if CONVENTIONS[name].applies_to(column.column):
                sources[name][value].append(column.heading)
    by_headings = {name: set(values) for name, values in sources.items()}
    for text in titles:
        for name, value in stated_in(text).items():
            # A title that mentions two datums is explained by headings that each name one.
            if not (value == UNCLEAR and name in by_headings):
                sources[name][value].append(text)
    for text in asides:
        for name, value in stated_in(text).items():
            is_known = value in (CONVENTIONS[name].default, *sources[name]) or name in by_headings
            if not is_known:
                sources[name][UNCLEAR].append(text)

    settled = Settled({}, [name for name, values in sources.items() if values], [], [])
    for name in _relevant_conventions(columns):
        convention = CONVENTIONS[name]
        stated = sources[name]
        if name in choices:
            settled.values[name] = choices[name]
            settled.notes.append(f"{convention.statement(choices[name])} That was your choice.")
        elif len(stated) > 1 or UNCLEAR in stated:
            texts = quoted_list(texts[0] for texts in stated.values())
            detail = (
                f"It is unclear how to read the sheet, because of {texts}. "
                f"Choose its {name.replace('_', ' ')}, or reword that."
            )
            settled.problems.append(Problem("file", "unclear_convention", detail))
        elif stated:
            ((value, (text, *_)),) = stated.items()
            settled.values[name] = value
            if value != convention.default:
                settled.notes.append(
                    f"{convention.statement(value)} The sheet says {quoted(text)}."
                )
    return settled
