"""The editions of the rule that an administrator can run."""

from protection.devices import DeviceClass
from protection.editions.edition_2010 import EDITION_2010
from protection.editions.edition_2019 import EDITION_2019
from protection.editions.figures import Edition, KeyholeLimits
from protection.editions.terms import Farthest, Separation

EDITIONS: dict[str, Edition] = {each.name: each for each in (EDITION_2010, EDITION_2019)}
DEFAULT_EDITION = EDITION_2010
# Under any of them, which is how far a zone is indexed.
FARTHEST = Farthest(*map(max, *(each.farthest for each in EDITIONS.values())))

__all__ = [
    "DEFAULT_EDITION",
    "EDITIONS",
    "EDITION_2010",
    "EDITION_2019",
    "FARTHEST",
    "DeviceClass",
    "Edition",
    "KeyholeLimits",
    "Separation",
]
