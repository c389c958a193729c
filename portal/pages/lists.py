"""Helpers for pages that show a filtered, paginated list."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render

from portal.downloads.lists import ListDownload

_PER_PAGE = 50


def render_list(
    request: HttpRequest,
    template: str,
    filterset: Any,
    rows: QuerySet[Any],
    download: ListDownload[Any] | None = None,
    present: Callable[[Any], object] = lambda row: row,
    **context: object,
) -> HttpResponseBase:
    """Filter `rows` by the query string, and render one page of them.

    The template gets `form`, `page`, and `rows`, which is the page with `present` applied to each
    row. If `?format=` names a format of `download`, return every matching row as a file instead.
    """
    filters = filterset(request.GET, rows)
    matching = filters.qs if filters.is_valid() else rows.none()
    suffix = request.GET.get("format", "")
    if download and suffix in download.formats and filters.is_valid():
        return download.response(matching.iterator(chunk_size=500), suffix)
    page = paginate(request, matching)
    context |= {"form": filters.form, "page": page, "rows": [present(row) for row in page]}
    return render(request, template, context)


def wants_csv(request: HttpRequest) -> bool:
    return request.GET.get("format") == "csv"


def paginate(request: HttpRequest, rows: Any) -> Page[Any]:
    return Paginator(rows, _PER_PAGE).get_page(request.GET.get("page"))
