"""A line of JSON for each event, with the id of the request that caused it."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime

from django.conf import settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

# API keys, passwords in addresses, and the links that we mail.
_SECRETS = re.compile(
    r"tvws_[\w-]{40,}|(?<=://)[^/@\s]*:[^/@\s]+(?=@)|"
    r"(?:(?<=/confirm/)|(?<=/confirm-email/)|(?<=/reset/key/))[^/\s\"]+"
)


class JsonFormatter(logging.Formatter):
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
            {
                name: _SECRETS.sub("[secret]", value) if isinstance(value, str) else value
                for name, value in line.items()
                if value is not None
            }
        )
