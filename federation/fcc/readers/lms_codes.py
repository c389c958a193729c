"""The codes of the FCC's Licensing and Management System."""

from protection.stations import Modulation, Service

SERVICES = {
    "DTV": (Service.FULL_POWER, Modulation.DIGITAL),
    "DTS": (Service.DTS, Modulation.DIGITAL),
    "TV": (Service.FULL_POWER, Modulation.ANALOG),
    "DCA": (Service.CLASS_A, Modulation.DIGITAL),
    "ACA": (Service.CLASS_A, Modulation.ANALOG),
    "LPD": (Service.LOW_POWER, Modulation.DIGITAL),
    "LPA": (Service.LOW_POWER, Modulation.ANALOG),
    "LPT": (Service.TRANSLATOR, Modulation.DIGITAL),
    "DRT": (Service.TRANSLATOR, Modulation.DIGITAL),
    "LPX": (Service.TRANSLATOR, Modulation.ANALOG),
}
REPLACEMENT_TRANSLATOR = "DRT"
AUXILIARY_SERVICES = frozenset({"DTX", "TS"})
RADIO = frozenset({"AM", "FM"})

LICENCE_PURPOSES = frozenset({"L2C", "MOD"})
GRANTED = "GRA"
PENDING = frozenset({"PEN", "SUB", "REV"})
CLOSED_FACILITIES = frozenset({"FVOID", "LICAN", "PRCAN"})
