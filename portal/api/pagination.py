"""Lists are ``{next, results}``."""

from typing import Any

from rest_framework import pagination
from rest_framework.response import Response

_PAGE_SIZE, _MAX_PAGE_SIZE = 100, 1000


def _schema(results: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "object",
        "required": ["next", "results"],
        "properties": {
            "next": {"type": "string", "format": "uri", "nullable": True},
            "results": results,
        },
    }


class ByCursor(pagination.CursorPagination):
    """For a list that changes while it is read: no record is skipped or given twice."""

    ordering = "-id"
    page_size = _PAGE_SIZE
    page_size_query_param = "page_size"
    max_page_size = _MAX_PAGE_SIZE

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": self.get_next_link(), "results": data})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        return _schema(schema)


class WithChanges(ByCursor):
    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        described = _schema(schema)
        described["properties"] |= {
            "as_of": {
                "type": "string",
                "format": "date-time",
                "description": "The first page's is the `changed_since` for next time.",
            },
            "discarded": {
                "type": "array",
                "items": {"type": "string"},
                "description": "With `changed_since`: the ids of copies that are not held at all.",
            },
        }
        return described


class ByOffset(pagination.LimitOffsetPagination):
    default_limit = _PAGE_SIZE
    limit_query_param = "page_size"
    max_limit = _MAX_PAGE_SIZE

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": self.get_next_link(), "results": data})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        return _schema(schema)
