"""Load the 600 MHz licensees that are known only by their names and their blocks."""

from collections.abc import Mapping

from registrations.incumbents.changes import Consent, HeldError, ImportChange, change_of
from registrations.incumbents.models import UnoutlinedLicensee
from registrations.journal import services as journal


def load(blocks: Mapping[str, str], *, consent: Consent) -> list[ImportChange]:
    """Replace the licensees with these, and return the changes. ``blocks`` is keyed by name.

    A file that would open any block only adds, and raises `HeldError`, unless it has consent.
    """
    with journal.locked() as state:
        before = dict(UnoutlinedLicensee.objects.values_list("name", "blocks"))
        changes = [
            change
            for name in sorted(before.keys() | blocks.keys())
            for change in change_of("600 MHz licensee", name, name, *_fields(name, before, blocks))
        ]
        opened = sorted(set("".join(before.values())) - set("".join(blocks.values())))
        is_held = opened and not consent.everything
        if is_held:
            blocks = {
                name: "".join(sorted({*before.get(name, ""), *blocks.get(name, "")}))
                for name in before.keys() | blocks.keys()
            }
        if blocks != before:
            UnoutlinedLicensee.objects.all().delete()
            rows = (UnoutlinedLicensee(name=name, blocks=each) for name, each in blocks.items())
            UnoutlinedLicensee.objects.bulk_create(rows)
            journal.invalidate_indexes(state)
    if is_held:
        raise HeldError(f"It would open the 600 MHz blocks {', '.join(opened)}.", changes)
    return changes


def _fields(name: str, *lists: Mapping[str, str]) -> list[dict[str, str] | None]:
    return [{"blocks": each[name]} if name in each else None for each in lists]
