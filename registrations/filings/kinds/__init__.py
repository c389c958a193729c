"""Every kind of registration. A new one is a module here, a template and a test."""

from registrations.errors import InvalidError
from registrations.filings.kinds.base import Kind
from registrations.filings.kinds.fixed_devices import FixedDevice
from registrations.filings.kinds.links import TemporaryBas
from registrations.filings.kinds.microphones import LicensedLpas
from registrations.filings.kinds.receive_sites import MvpdReceiveSite, TranslatorReceiveSite
from registrations.filings.kinds.venues import EventVenue

KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (
        MvpdReceiveSite(),
        TranslatorReceiveSite(),
        LicensedLpas(),
        EventVenue(),
        TemporaryBas(),
        FixedDevice(),
    )
}


def kind_named(name: object) -> Kind:
    if not isinstance(name, str) or name not in KINDS:
        raise InvalidError(
            f"The kind must be one of {', '.join(KINDS)}.", field="kind", code="unknown_kind"
        )
    return KINDS[name]
