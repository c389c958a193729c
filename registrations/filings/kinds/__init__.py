"""The kinds of registration, and `KINDS`, which lists them by name.

docs/architecture.md gives the steps to add a kind, and tests/test_kinds.py checks them.
"""

from registrations.core.errors import InvalidError
from registrations.filings.kinds.base import Kind
from registrations.filings.kinds.fixed_devices import FixedDevice
from registrations.filings.kinds.links import TemporaryBas
from registrations.filings.kinds.microphones import LicensedLpas
from registrations.filings.kinds.perimeters import Licensee600, Wmts
from registrations.filings.kinds.receive_sites import MvpdReceiveSite
from registrations.filings.kinds.translators import TranslatorReceiveSite
from registrations.filings.kinds.venues import EventVenue
from registrations.incumbents.selectors import edition

KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (
        MvpdReceiveSite(),
        TranslatorReceiveSite(),
        LicensedLpas(),
        EventVenue(),
        TemporaryBas(),
        FixedDevice(),
        Wmts(),
        Licensee600(),
    )
}


def kind_named(name: object) -> Kind:
    """Return the kind with this name, which may be any input, or raise `InvalidError`."""
    if not isinstance(name, str) or name not in KINDS:
        raise InvalidError(
            f"The kind must be one of {', '.join(KINDS)}.", field="kind", code="unknown_kind"
        )
    return KINDS[name]


def our_kinds() -> dict[str, Kind]:
    """Return the kinds that this administrator's edition of the rule has.

    A peer's record of any other kind is stored, but protects nothing here.
    """
    return {name: kind for name, kind in KINDS.items() if name in edition().kinds}


def our_kind_named(name: object) -> Kind:
    """Return the kind with this name, or raise `InvalidError` if our edition lacks it."""
    kind = kind_named(name)
    if kind.name not in edition().kinds:
        raise InvalidError(
            f"This database follows edition {edition().name} of the rule, which has no "
            f"registration of this kind ({kind.label}).",
            field="kind",
            code="other_edition",
        )
    return kind


def renewable_kind_names() -> list[str]:
    return [name for name, kind in KINDS.items() if kind.term]
