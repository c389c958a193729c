"""Limits on the size and nesting of a request's body. docs/operating.md lists them."""

from django.conf import settings

from registrations.sheets.files import MAX_BYTES

MAX_DEPTH = 50
# This leaves room for the largest sheet and the rest of its form.
MAX_UPLOAD_BYTES = MAX_BYTES + 1_000_000

# An administrator's upload of the FCC's data may be as large as the LMS dump, with room to grow.
MAX_DATA_UPLOAD_BYTES = 4_000_000_000
BODY_TOO_LARGE = f"A request's body is limited to {settings.DATA_UPLOAD_MAX_MEMORY_SIZE:,} bytes."
UPLOAD_TOO_LARGE = f"A file is limited to {MAX_BYTES:,} bytes. Split it."
DATA_TOO_LARGE = f"An upload is limited to {MAX_DATA_UPLOAD_BYTES:,} bytes. Send the files in turn."
NESTED_TOO_DEEPLY = f"This JSON is nested too deeply. The limit is {MAX_DEPTH} levels."


def require_shallow(parsed: object) -> None:
    """Raise `RecursionError` if parsed JSON is nested more than `MAX_DEPTH` levels deep.

    The JSON parser raises the same error for far deeper input, so callers need only one handler.
    """
    level = [parsed]
    for _ in range(MAX_DEPTH + 1):
        containers = [value for value in level if isinstance(value, dict | list)]
        if not containers:
            return
        level = []
        for container in containers:
            level.extend(container.values() if isinstance(container, dict) else container)
    raise RecursionError
