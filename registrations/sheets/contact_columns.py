"""Tell a contact's address and name from a site's, where the heading says only “Address” or “Name”.

The contact is public, and a headend's street must not be published as it.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from registrations.parsing.text import quoted, quoted_list
from registrations.parsing.workbooks.worksheets import Row
from registrations.sheets.headings import normalise_heading
from registrations.sheets.placing import SheetColumn

_PERSON = ("contact_name", "phone", "email")
_PARTY = ("owner", *_PERSON)
_ADDRESS_PARTS = ("street_2", "city", "state", "zip")
_SITE_NAMES = ("site_name", "venue", "facility")
_PLACES = (
    "latitude",
    "latitude_minutes",
    "latitude_seconds",
    "position",
    "points",
    "areas",
    "perimeter",
)
_WHOSE = re.compile(r"contact|mailing|postal address|owner|company|business|office|work|technical")
_ENDS_IN_ZIP_CODE_OR_STATE = r"(?s).*([A-Za-z],? \d{5}(-\d{4})?|, (?![NS][EW]\b)[A-Z]{2})"
_FINE_DECIMALS = re.compile(r"(?<=\.\d\d)\d+")
_ROWS_COMPARED = 2000


def separate_sites_from_contacts(
    columns: list[SheetColumn], rows: Sequence[Row], given: Collection[str]
) -> list[str]:
    """Stop reading a site's name and address as the contact's. Return notes that say so.

    ``given`` names the contact's columns that the sender has a value for.
    """
    _separate_name(columns, given)
    vague = [each for each in columns if each.column == "address" and _is_vague(each)]
    verdicts = [(each, _is_sites_address(each, columns, rows, given)) for each in vague]
    of_site = [each for each, is_sites in verdicts if is_sites]
    for each in of_site:
        each.column = ""
    for each in columns:
        if each.column in _ADDRESS_PARTS and _is_vague(each) and _is_sites_part(each, columns):
            each.column = ""
            of_site.append(each)
    notes = [
        f"{quoted(each.label)} is taken as the contact's address, which is public."
        for each, is_sites in verdicts
        if is_sites is None
    ]
    if of_site:
        labels = quoted_list(each.label for each in of_site)
        notes.append(f"Taken as the site's address, and so not as the public contact's: {labels}.")
    return notes


def _is_vague(column: SheetColumn) -> bool:
    return not column.is_chosen and not _WHOSE.search(normalise_heading(column.heading))


def _separate_name(columns: list[SheetColumn], given: Collection[str]) -> None:
    for own in columns:
        if (
            own.column == "contact_name"
            and _is_vague(own)
            and normalise_heading(own.heading) == "name"
        ):
            others = {each.column for each in columns if each is not own}
            is_needed = "contact_name" not in others and "contact_name" not in given
            is_with_phone = "contact_name" not in others and not others.isdisjoint(_PERSON)
            if not (is_needed or is_with_phone):
                own.column = "site_name"


def _is_sites_address(
    own: SheetColumn, columns: list[SheetColumn], rows: Sequence[Row], given: Collection[str]
) -> bool | None:
    """Return whether a column has the site's address, or None if nothing shows whose it is."""
    # A column that is named as in our template is what the template says.
    if own.heading == "address" and any(each.heading == "contact_name" for each in columns):
        return False
    used = [each for each in columns if each.column and each.column not in _ADDRESS_PARTS]
    before = next((each.column for each in reversed(used) if each.place < own.place), "")
    after = next((each.column for each in used if each.place > own.place), "")
    is_among_contact = before in _PARTY and after in _PARTY
    has_site_names = any(each.column in _SITE_NAMES for each in columns)
    if is_among_contact and not has_site_names:
        return False
    changes = _changes_with_site(own, columns, rows)
    if changes is not None:
        return changes
    if is_among_contact or before in _PERSON:
        return False
    return True if before in _SITE_NAMES or "address" in given else None


def _changes_with_site(
    own: SheetColumn, columns: list[SheetColumn], rows: Sequence[Row]
) -> bool | None:
    """Return whether one contact has different addresses at different sites.

    Return None if no contact has two sites.
    """

    def cells_of(cells: list[str], names: Collection[str]) -> tuple[str, ...]:
        return tuple(
            cells[each.place]
            for each in columns
            if each.column in names and each.place < len(cells)
        )

    addresses: dict[tuple[str, ...], dict[tuple[str, ...], str]] = defaultdict(dict)
    for _, cells in rows[:_ROWS_COMPARED]:
        if own.place < len(cells) and cells[own.place]:
            # “7 Office St” and “7 Office Street” are one address, but two boxes' numbers are not.
            words = re.findall(r"\w+", cells[own.place].casefold())
            address = " ".join([*words[:2], *filter(str.isdecimal, words[2:4])])
            # The antennas of one site have positions that differ in their last decimals.
            site = tuple(_FINE_DECIMALS.sub("", each) for each in cells_of(cells, _PLACES))
            addresses[cells_of(cells, _PARTY)][site] = address
    compared = [each for each in addresses.values() if len(each) > 1]
    return any(len(set(each.values())) > len(each) / 2 for each in compared) if compared else None


def _is_sites_part(own: SheetColumn, columns: list[SheetColumn]) -> bool:
    """Return whether a city, state or ZIP code goes with anything but the contact's street."""
    streets = [
        each
        for each in columns
        if each.column == "address"
        or re.fullmatch(r"(?!.*mail).*\b(address|street)( 1)?", normalise_heading(each.heading))
    ]
    nearest = min(
        streets,
        key=lambda each: (each.place > own.place, abs(each.place - own.place)),
        default=None,
    )
    if (
        not nearest
        or nearest.column != "address"
        or nearest.mostly_like(_ENDS_IN_ZIP_CODE_OR_STATE)
    ):
        return True
    # A street that lacks a ZIP code takes the sheet's, with its city and state, from anywhere.
    if any(each.column == "zip" for each in columns):
        return False
    lower, upper = sorted((own.place, nearest.place))
    return any(
        each.column in (*_SITE_NAMES, *_PLACES) for each in columns if lower < each.place < upper
    )
