"""A filtered list, a page at a time."""

from __future__ import annotations

from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import HttpRequest

_PER_PAGE = 50


def listed(request: HttpRequest, filterset: Any, rows: QuerySet[Any]) -> dict[str, Any]:
    filters = filterset(request.GET, rows)
    found = filters.qs if filters.is_valid() else rows.none()
    return {"form": filters.form, "page": page_of(request, found)}


def page_of(request: HttpRequest, rows: Any) -> Page[Any]:
    return Paginator(rows, _PER_PAGE).get_page(request.GET.get("page"))
