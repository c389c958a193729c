"""Find the headings of a tab, which may be under a title, or spread over two rows."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from registrations.parsing.time_zones import read_zone_name
from registrations.parsing.workbooks.worksheets import Row
from registrations.sheets.conventions import is_readable
from registrations.sheets.files import TOP_ROWS
from registrations.sheets.headings import recognise

# A row with this many known headings is certainly the header.
MIN_HEADINGS = 3

_MAX_HEADINGS = 200
# A heading has no figure like these, and nearly every row of data has.
_FIGURE = re.compile(r"\d{3}|\d[.,:/ ]\d|^\d+$")
# A cell under a heading may only add to it.
_QUALIFIER = re.compile(
    r"\W*(d|m|s|deg(rees)?|min(utes)?|sec(onds)?|n ?/ ?s|e ?/ ?w|dir|ft|feet|meters|[mk]hz|"
    r"nad ?(27|83)|wgs ?84|[ecmp][sd]?t|utc|local|date|time|dd|decimal|dms|[°'\"′″])\W*",
    re.IGNORECASE,
)


class Header(NamedTuple):
    # The numbers of its first and last rows. They are 0 for a tab that has no headings.
    first_row: int
    last_row: int
    headings: list[str]
    # The names of the columns that its headings name, and the headings that the sender has mapped.
    known: frozenset[str]
    # The texts of its upper row that are in none of the headings, such as “Site (NAD 27)”.
    groups: tuple[str, ...] = ()


def find_header(
    rows: Sequence[Row], kind: str, mapped: Collection[str] = (), row_number: int | None = None
) -> Header:
    """Return the row near the top, or the pair of rows, that has the most known headings.

    ``mapped`` has the headings that the sender has explained. With ``row_number``, the header must
    include that row.
    """
    top = [(number, cells[:_MAX_HEADINGS]) for number, cells in rows[:TOP_ROWS]]
    if row_number is not None:
        top = [row for row in rows if abs(row[0] - row_number) <= 1]
    folded = {each.casefold() for each in mapped}

    def header(first_row: int, last_row: int, headings: list[str]) -> Header:
        found = (recognise(each, kind) for each in headings if each)
        known = {each.column for each in found if each}
        known |= folded.intersection(each.casefold() for each in headings)
        return Header(first_row, last_row, headings, frozenset(known))

    candidates = []
    for (number, upper), (below, lower) in pairwise([*top, (0, [])]):
        is_pair = below == number + 1 and not has_figures(lower)
        pair = header(number, below, _joined(upper, lower, kind)) if is_pair else None
        if pair:
            joined = " ".join(pair.headings)
            pair = pair._replace(groups=tuple(each for each in upper if each not in joined))
        # The first of several that tie is taken. A row of units always belongs to the one above.
        is_units = all(_QUALIFIER.fullmatch(each) for each in lower if each)
        if pair and (is_units or _has_zone_over_times(upper, lower, kind)):
            candidates.append(pair)
        candidates.append(header(number, number, upper))
        if pair and _adds_to_both(pair, candidates[-1], header(below, below, lower), upper):
            candidates.append(pair)
    if row_number is not None:
        candidates = [each for each in candidates if row_number in (each.first_row, each.last_row)]
    best = max(candidates, key=lambda each: len(each.known), default=None)
    if best and (len(best.known) >= MIN_HEADINGS or row_number):
        return best
    # Few headings are known, so they are taken to be in the first row that is nearly full.
    widest = max((sum(map(bool, cells)) for _, cells in top), default=0)
    for number, cells in top if row_number is None else ():
        if sum(map(bool, cells)) > widest / 2:
            if not has_figures(cells):
                return header(number, number, cells)
            break
    return header(0, 0, [])


def has_figures(cells: Sequence[str]) -> bool:
    return any(map(_FIGURE.search, cells))


def _has_zone_over_times(upper: list[str], lower: list[str], kind: str) -> bool:
    # A text in the first column is a title, and “Pacific” there may be a region.
    return any(
        is_readable(read_zone_name, above) and recognise(f"{above} {below}", kind)
        for above, below in zip(upper[1:], lower[1:], strict=False)
        if above and below
    )


def _adds_to_both(pair: Header, above: Header, below: Header, upper: list[str]) -> bool:
    """Return whether two rows say more together than either does alone."""
    is_title = len(upper) == 1
    return not is_title and len(pair.known) > max(len(above.known), len(below.known))


def _joined(upper: list[str], lower: list[str], kind: str) -> list[str]:
    """Join two rows of headings. An upper one also covers the empty cells to its right."""
    headings = []
    group = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or (group if below else "")
        both = f"{group} {below}".strip()
        # A group such as “Site details” only gets in the way of the heading under it.
        is_better_alone = below and not recognise(both, kind) and recognise(below, kind)
        is_qualifier = above and _QUALIFIER.fullmatch(below) and above.lower() != "when"
        headings.append(below if is_better_alone and not is_qualifier else both)
    return headings
