"""A filtered list, a page at a time."""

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
    sheet: ListDownload[Any] | None = None,
    shown: Callable[[Any], object] = lambda row: row,
    **context: object,
) -> HttpResponseBase:
    """With a sheet, ``?format=`` downloads all that matches."""
    filters = filterset(request.GET, rows)
    found = filters.qs if filters.is_valid() else rows.none()
    if sheet and (suffix := request.GET.get("format")) in sheet.formats and filters.is_valid():
        return sheet.download(found.iterator(chunk_size=500), suffix)
    page = paginate(request, found)
    context |= {"form": filters.form, "page": page, "rows": list(map(shown, page))}
    return render(request, template, context)


def wants_csv(request: HttpRequest) -> bool:
    return request.GET.get("format") == "csv"


def paginate(request: HttpRequest, rows: Any) -> Page[Any]:
    return Paginator(rows, _PER_PAGE).get_page(request.GET.get("page"))
