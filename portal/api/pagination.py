"""The API's pagination classes. Every list has the form ``{next, results}``."""

from typing import Any

from rest_framework import pagination
from rest_framework.response import Response

_PAGE_SIZE, _MAX_PAGE_SIZE = 100, 1000


def _page_schema(results: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "object",
        "required": ["next", "results"],
        "properties": {
            "next": {"type": "string", "format": "uri", "nullable": True},
            "results": results,
        },
    }


class CursorPages(pagination.CursorPagination):
    """Pages a list that may change while it is read, without skipping or repeating a record."""

    ordering = "-id"
    page_size = _PAGE_SIZE
    page_size_query_param = "page_size"
    max_page_size = _MAX_PAGE_SIZE

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": self.get_next_link(), "results": data})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        return _page_schema(schema)


class RegistrationPages(CursorPages):
    """Adds to the schema the two fields with which a client follows changes to registrations."""

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        described = _page_schema(schema)
        described["properties"] |= {
            "as_of": {
                "type": "string",
                "format": "date-time",
                "description": "Send the first page's value as `changed_since` next time.",
            },
            "discarded": {
                "type": "array",
                "items": {"type": "string"},
                "description": "With `changed_since`, the ids of the copies that were deleted.",
            },
        }
        return described


class OffsetPages(pagination.LimitOffsetPagination):
    default_limit = _PAGE_SIZE
    limit_query_param = "page_size"
    max_limit = _MAX_PAGE_SIZE

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": self.get_next_link(), "results": data})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        return _page_schema(schema)
