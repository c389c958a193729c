"""Remember how an organization has its sheets read, for the next with the same headings."""

from contextlib import suppress

from django.utils import timezone

from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.sheets.models import RememberedChoices, Upload
from registrations.sheets.placing import PROBLEM_HEADING, ROW_HEADING
from registrations.sheets.tables import Reading, read_tabs, table_in

_MAX_KEPT = 50
_NOTE = "It is read as your organization chose for these headings before."


def remember_choices(upload: Upload) -> None:
    """Keep the choices that made this upload readable, in place of any for the same headings."""
    if not upload.reading["heading_row"]:
        return
    labels = _labels_of(upload.reading)
    own = RememberedChoices.objects.filter(organisation=upload.organisation_id)
    kept = list(own.order_by("-chosen", "-pk"))
    same = [each for each in kept if each.kind == upload.kind and set(each.labels) == labels]
    own.filter(pk__in=[each.pk for each in same + kept[_MAX_KEPT - 1 :]]).delete()
    # The next sheet may have a longer title.
    choices = {name: value for name, value in upload.choices.items() if name != "heading_row"}
    if any(choices.values()):
        RememberedChoices.objects.create(
            organisation_id=upload.organisation_id,
            kind=upload.kind,
            labels=sorted(labels),
            choices=choices,
            chosen=timezone.now(),
        )


def read_as_remembered(
    content: bytes, kind: str, given: dict[str, str], organisation_id: int
) -> tuple[Reading, Record]:
    """Read a sheet with any choices that were made for its headings. Return those choices too."""
    tabs = read_tabs(content, kind, {})
    plain = table_in(tabs, kind, given, {})
    labels = _labels_of(plain.summary)
    own = RememberedChoices.objects.filter(organisation=organisation_id, kind=kind)
    for earlier in own.order_by("-chosen", "-pk"):
        if not labels.issuperset(earlier.labels):
            continue
        # What this file says of its own units, datum or zone outweighs what was said of another.
        stale = set(plain.summary["mentioned"])
        if earlier.choices.get("tab") not in plain.summary["tabs"]:
            stale.add("tab")
        choices = {name: value for name, value in earlier.choices.items() if name not in stale}
        with suppress(InvalidError):
            reading = table_in(tabs, kind, given, choices)
            reading.table.notes.insert(0, _NOTE)
            return reading, choices
    return plain, {}


def _labels_of(summary: Record) -> set[str]:
    return {each["label"] for each in summary["columns"]} - {ROW_HEADING, PROBLEM_HEADING}
