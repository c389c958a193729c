"""Directives, decisions and dates for the tests in which the Commission acts."""

from datetime import UTC, datetime, timedelta

from tests.support.world import FCC_IDS, NOW, square

# The end of the comment period of a request that is filed at NOW.
CLOSE = NOW + timedelta(days=10)
# A moment during the first event of `venue()`: 8 in the evening in Kansas.
SHOW = datetime(2027, 2, 11, 2, tzinfo=UTC)

GRANT = {"outcome": "granted", "reason": "On the record."}
DENY = {"outcome": "denied", "reason": "On the record."}

_REFERENCE = {"reference": "DA 27-1"}


def closure(**fields):
    """Return a directive that closes channels 30 and 36 around the theatre."""
    terms = {"kind": "close_channels", "channels": [30, 36], "area": square()}
    return terms | _REFERENCE | fields


def removal(registration):
    """Return a directive that removes the registration."""
    return {"kind": "remove", "registration": registration.id} | _REFERENCE


def no_channels(device_type="MODE_2", **fields):
    """Return a directive that bars a device model. Its FCC ID is typed in lower case."""
    terms = {"kind": "no_channels", "fcc_id": FCC_IDS[device_type].lower()}
    return terms | _REFERENCE | fields
