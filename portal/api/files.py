"""A file sent to the API: as the whole body, or as the part named ``file``."""

from typing import IO, Any, cast

from drf_spectacular.types import OpenApiTypes
from rest_framework.parsers import BaseParser, DataAndFiles, MultiPartParser
from rest_framework.request import Request

from registrations.core.errors import InvalidError


class WholeBody(BaseParser):
    media_type = "*/*"

    def parse(self, stream: IO[Any], *_: Any, **__: Any) -> Any:
        return DataAndFiles(cast(Any, {}), cast(Any, {"file": stream}))


PARSERS = [MultiPartParser, WholeBody]
BODY = {
    "multipart/form-data": {
        "type": "object",
        "properties": {"file": {"type": "string", "format": "binary"}},
        "required": ["file"],
    },
    "application/octet-stream": OpenApiTypes.BINARY,
}


def file_of(request: Request, most_bytes: int) -> tuple[bytes, str]:
    """Its content and its name. One byte over the limit is read, for its reader to refuse."""
    if (sent := request.FILES.get("file")) is None:
        raise InvalidError(
            "Send the file as the body, or as the part named “file”.", field="file", code="required"
        )
    return sent.read(most_bytes + 1), getattr(sent, "name", "")


def options_of(request: Request) -> dict[str, Any]:
    """From the query, or from the other parts."""
    return request.query_params.dict() | {name: request.POST[name] for name in request.POST}
