"""The editions of the rule that an administrator can run."""

from protection.editions.edition_2010 import EDITION_2010
from protection.editions.figures import DeviceClass, Edition, KeyholeLimits, Separation

EDITIONS = {EDITION_2010.name: EDITION_2010}
DEFAULT_EDITION = EDITION_2010

__all__ = [
    "DEFAULT_EDITION",
    "EDITIONS",
    "EDITION_2010",
    "DeviceClass",
    "Edition",
    "KeyholeLimits",
    "Separation",
]
