"""Format the log as lines of JSON, with the current request's id and without secrets."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime

from django.conf import settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_API_KEY = r"tvws_[\w-]{40,}"
_PASSWORD_IN_URL = r"(?<=://)[^/@\s]*:[^/@\s]+(?=@)"
_MAILED_TOKEN = r"(?:(?<=/confirm/)|(?<=/confirm-email/)|(?<=/reset/key/))[^/\s\"]+"
_SECRETS = re.compile(f"{_API_KEY}|{_PASSWORD_IN_URL}|{_MAILED_TOKEN}")


class JsonFormatter(logging.Formatter):
    """A call may add fields to its line with `extra={"facts": {...}}`."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "administrator": settings.TVWS_CODE,
            "logger": record.name,
            "request_id": request_id.get(),
            "message": record.getMessage(),
            **getattr(record, "facts", {}),
            "traceback": record.exc_info and self.formatException(record.exc_info),
        }
        return json.dumps(
            {name: _redact(value) for name, value in line.items() if value is not None}
        )


def _redact(value: object) -> object:
    return _SECRETS.sub("[secret]", value) if isinstance(value, str) else value
