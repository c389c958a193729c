"""Stop a sheet whose column or title would change its rows' meaning in a way that is not read."""

import re
from typing import NamedTuple

from registrations.core.errors import Problem
from registrations.parsing.text import quoted, quoted_list
from registrations.sheets.findings import unused
from registrations.sheets.headings import normalise_heading
from registrations.sheets.placing import ROW_HEADING, SheetColumn


class _Doubt(NamedTuple):
    # This matches the names of the columns whose meaning would change.
    columns: str
    pattern: str
    advice: str


_TIMES = "start|start_time|date"
_POSITIONS = "latitude|position|points|areas|perimeter"
_HEIGHTS = "height_m|height_ft"
# A normalised heading has “minutes” for “min”, and “seconds” for “second”.
_ENDS = "low|lower|lowest|minutes|start|first|from|high|higher|highest|upper|max|stop|end|last|to"
# Each pattern matches the whole normalised heading of a column that is not used.
_UNUSED_HEADINGS = [
    _Doubt(
        _TIMES,
        "occurrences|weeks|nights|days|interval|every|daily|weekly|monthly|skip.*|exclu.*",
        "Give the repeat in one column, as in Weekly for 4 weeks.",
    ),
    _Doubt(
        _TIMES,
        "(all|whole|full) day.*|matinee.*|(start|end|date|time|show)( time| date)? [2-9]|"
        "(2 ?nd|seconds|other|additional|rain) (start|end|dates?|times?|show).*",
        "Give each start and end a row of its own.",
    ),
    _Doubt(_TIMES, "(is )?(utc|gmt)|offset", "Name each row's zone under Time zone."),
    _Doubt(_POSITIONS, "(is )?nad( ?(19)?27)?", "Name each row's datum under Datum."),
    _Doubt(_HEIGHTS, "(is )?(ft|metric|imperial)", "Name each row's unit under Height unit."),
    _Doubt(
        "channels?|frequencies",
        f"({_ENDS}) (frequencies|channel)|(frequencies|channel) ({_ENDS})",
        "Give a range in one column, as in 470-494 MHz or 14-17.",
    ),
]
# Each pattern is searched for in the titles, and in the headings of the columns in use.
_STATEMENTS = [
    _Doubt(
        _POSITIONS,
        r"\bd+\.mm ?ss|\bddmm\.m",
        "Write degrees, minutes and seconds with spaces between them.",
    ),
    _Doubt(
        _HEIGHTS,
        r"^(?!.*\b(agl|ground)\b).*\bheights?\b.{0,30}"
        r"\b(a?msl|haat|above (mean |average )?(sea|terr))",
        "Give each antenna's height above the ground.",
    ),
    _Doubt(
        _TIMES,
        r"\btimes?( are| in| shown| listed)* \(?p\.?m\b",
        "Write PM after each time.",
    ),
]
# A column with only such values changes nothing.
_NOTHING = r"(?i)no?|false|none|n/a|0|-+"


def doubt_problems(columns: list[SheetColumn], titles: list[str]) -> list[Problem]:
    return [*_unused_columns(columns), *_statements(columns, titles), *_whole_degrees(columns)]


def _relevant(doubts: list[_Doubt], columns: list[SheetColumn]) -> list[_Doubt]:
    used = {each.column for each in columns}
    return [each for each in doubts if any(re.fullmatch(each.columns, name) for name in used)]


def _unused_columns(columns: list[SheetColumn]) -> list[Problem]:
    problems = []
    for doubt in _relevant(_UNUSED_HEADINGS, columns):
        for each in unused(columns):
            has_effect = any(not re.fullmatch(_NOTHING, value) for value in each.values)
            is_named = re.fullmatch(doubt.pattern, normalise_heading(each.heading))
            if is_named and has_effect and not each.is_chosen:
                each.is_in_doubt = True
                detail = (
                    f"The column {quoted(each.label)} may change what its rows mean, and is not "
                    f"understood. {doubt.advice} Or say that the column is not used."
                )
                problems.append(Problem("file", "unclear_convention", detail))
    return problems


def _statements(columns: list[SheetColumn], titles: list[str]) -> list[Problem]:
    texts = [*titles, *(each.heading for each in columns if each.column)]
    return [
        Problem(
            "file",
            "unclear_convention",
            f"The sheet says {quoted(text)}, and such values are not read. {doubt.advice} "
            "Then remove those words.",
        )
        for doubt in _relevant(_STATEMENTS, columns)
        for text in texts
        if re.search(doubt.pattern, text[:2000], re.IGNORECASE)
    ]


def _whole_degrees(columns: list[SheetColumn]) -> list[Problem]:
    """Return a problem if a coordinate is in whole degrees, and its minutes may be unused."""
    unexplained = (
        each for each in columns if each.is_inferred or not (each.column or each.is_chosen)
    )
    suspects = [
        each
        for each in unexplained
        if each.heading != ROW_HEADING and each.mostly_like(r"\d\d?([.,]\d+)?")
    ]
    used = {each.column for each in columns}
    whole = [
        each.label
        for each in columns
        if each.column.endswith(("latitude", "longitude"))
        and f"{each.column}_minutes" not in used
        and each.mostly_like(r"-?\d{1,3}")
    ]
    detail = (
        f"Only whole degrees are under {quoted_list(whole)}. Say which columns have the minutes."
    )
    for each in suspects if whole else ():
        each.is_in_doubt = True
    return [Problem("file", "missing_column", detail)] if whole and suspects else []
