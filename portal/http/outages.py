"""What to tell someone when a service that we depend on has failed. It mends by itself."""

from django.db import InterfaceError, OperationalError
from redis import RedisError

from registrations.core.db.locks import BUSY_MESSAGE, is_lock_timeout

_CAUSES = {
    (OperationalError, InterfaceError): "The database cannot be reached, or has no space left.",
    (RedisError,): "Redis cannot be reached.",
    (OSError,): "A file could not be read or written. The disk may be full.",
}


def describe_outage(error: BaseException | None) -> str | None:
    if is_lock_timeout(error):
        return f"{BUSY_MESSAGE} Send this again shortly."
    causes = (cause for kinds, cause in _CAUSES.items() if isinstance(error, kinds))
    return (cause := next(causes, None)) and f"{cause} Send this again shortly."
