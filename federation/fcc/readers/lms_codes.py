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
    # These are the distributed forms of Class A, low power and translator stations.
    "CADTS": (Service.CLASS_A, Modulation.DIGITAL),
    "LDTS": (Service.LOW_POWER, Modulation.DIGITAL),
    "TDTS": (Service.TRANSLATOR, Modulation.DIGITAL),
}
# This stands in for the service of a station that must be protected though its code is unknown.
# A digital contour is the larger.
ASSUMED_SERVICE = SERVICES["DTV"]
REPLACEMENT_TRANSLATOR = "DRT"
AUXILIARY_SERVICES = frozenset({"DTX", "TS"})
RADIO = frozenset({"AM", "FM"})
FOREIGN_COUNTRIES = frozenset({"CA", "MX"})

# This is a value of `auth_type_code`.
LICENCE = "L"
# These values of `purpose_code` mean a licence to cover, a modification and an amendment.
LICENCE_PURPOSES = frozenset({"L2C", "MOD"})
AMENDMENT = "AMD"
# These are values of `current_status_code`.
GRANTED = "GRA"
CANCELLED = "CAN"
PENDING = frozenset({"PEN", "SUB", "REV"})
# These values of `facility_status` mean that the facility is void or cancelled.
CLOSED_FACILITIES = frozenset({"FVOID", "LICAN", "PRCAN"})
