"""Say back how a sheet was read: its columns, each row in plain words, and its sites on a map."""

from typing import Any, NamedTuple

from django.utils import timezone

from portal.downloads import geojson
from protection.geodesy import Position
from protection.jurisdiction import in_united_states
from protection.schedules import Span
from protection.towns import describe_place
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.sheets import selectors
from registrations.sheets.layouts import layout_of
from registrations.sheets.models import Remark, Result, RowOutcome, Upload

_TIMES_SHOWN = 3
# A browser draws this many markers without a pause.
_MAX_MARKERS = 2000


class ShownRow(NamedTuple):
    result: Result
    name: str
    title: str
    # Such as “12 km north of Fort Sumner, NM”.
    place: str
    channels: list[int]
    # Its next few times, how many more it has, and the last of all.
    times: list[Span] = []
    more_times: int = 0
    last_time: Span | None = None


def shown_row(result: Result) -> ShownRow:
    place = ""
    if result.latitude is not None and result.longitude is not None:
        position = Position(result.latitude, result.longitude)
        place = describe_place(position) if in_united_states(position) else ""
    record = result.record
    if record is None:
        site = result.site or {}
        channels = [site["channel"]] if result.remark == Remark.ALREADY_PROTECTED else []
        return ShownRow(result, site.get("name", ""), site.get("station", ""), place, channels)
    kind = KINDS[record["kind"]]
    summary = kind.summary(record)
    name = record.get("site_name") or (result.site or {}).get("name", "")
    row = ShownRow(result, name, summary.title, place, list(summary.channels))
    if timetable := kind.timetable(record):
        spans = timetable.during(Span(timezone.now(), timetable.expires))
        later = spans[_TIMES_SHOWN:]
        last = later[-1] if later else None
        return row._replace(times=spans[:_TIMES_SHOWN], more_times=len(later), last_time=last)
    return row


def shown_columns(upload: Upload) -> list[Record]:
    """Return the sheet's columns, each with the label of the field that it became, if any."""
    labels = {each.name: each.label for each in layout_of(upload.kind).columns}
    columns = upload.reading.get("columns", [])
    return [each | {"field": labels.get(each["column"], "")} for each in columns]


def map_context(upload: Upload) -> dict[str, Any]:
    """Return a marker for each site. In a large sheet, sites that are close share one."""
    sites = selectors.sites_of(upload)
    for decimals in (6, 2, 1, 0):
        markers: dict[tuple[str, float, float], selectors.RowSite] = {}
        for site in sites:
            key = (_role_of(site), round(site.latitude, decimals), round(site.longitude, decimals))
            markers.setdefault(key, site)
        if len(markers) <= _MAX_MARKERS:
            break
    features = [
        geojson.marker(Position(site.latitude, site.longitude), role, f"Row {site.number:,}")
        for (role, _, _), site in sorted(markers.items())
    ]
    return {"features": features, "is_map_thinned": decimals < 6}


def _role_of(site: selectors.RowSite) -> str:
    if site.remark == Remark.ALREADY_PROTECTED:
        return "covered"
    return "refused" if site.outcome == RowOutcome.REFUSED else "site"
