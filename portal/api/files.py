"""Reads a file that is sent to the API, as the whole body or as the part named ``file``."""

from typing import IO, Any, cast

from drf_spectacular.types import OpenApiTypes
from rest_framework.parsers import BaseParser, DataAndFiles, MultiPartParser
from rest_framework.request import Request

from registrations.core.errors import InvalidError


class WholeBodyParser(BaseParser):
    media_type = "*/*"

    def parse(self, stream: IO[Any], *_: Any, **__: Any) -> Any:
        return DataAndFiles(cast(Any, {}), cast(Any, {"file": stream}))


PARSERS = [MultiPartParser, WholeBodyParser]
REQUEST_BODY = {
    "multipart/form-data": {
        "type": "object",
        "properties": {"file": {"type": "string", "format": "binary"}},
        "required": ["file"],
    },
    "application/octet-stream": OpenApiTypes.BINARY,
}


def read_file(request: Request, max_bytes: int) -> tuple[bytes, str]:
    """Return the file's content and name.

    One byte beyond the limit is read, so that the caller can tell that the file is too large.
    """
    file = request.FILES.get("file")
    if file is None:
        raise InvalidError(
            "Send the file as the body, or as the part named “file”.", field="file", code="required"
        )
    return file.read(max_bytes + 1), getattr(file, "name", "")


def read_options(request: Request) -> dict[str, Any]:
    """Return the options in the query string and the form's other parts. The form wins."""
    return request.query_params.dict() | {name: request.POST[name] for name in request.POST}
