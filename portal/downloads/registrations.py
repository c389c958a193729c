"""A list of registrations as a CSV, GeoJSON or KML download."""

from shapely.geometry.base import BaseGeometry

from portal.downloads.lists import ListDownload
from registrations.filings.models import Registration
from registrations.filings.visibility import audience_of, visible_record


def _cells(registration: Registration) -> dict[str, object]:
    """Return a registration's row. It holds only what is public, whoever downloads it."""
    record = visible_record(registration.effective_record, audience_of(registration))
    summary = registration.definition.summary(record)
    contact = record["contact"]
    return {
        **{name: record[name] for name in ("id", "kind", "status")},
        "title": summary.title,
        "call_signs": summary.call_signs,
        "channels": summary.channels,
        "latitude": registration.latitude,
        "longitude": registration.longitude,
        "state": registration.state,
        "owner": record["owner"],
        **{f"contact_{name}": contact.get(name) for name in ("name", "address", "phone", "email")},
        **{name: record[name] for name in ("created", "updated", "expires")},
        "flags": [each["code"] for each in record["flags"]],
        "site_name": record.get("site_name"),
    }


def _geometry(registration: Registration) -> BaseGeometry:
    return registration.definition.geometry(registration.record)


REGISTRATIONS_DOWNLOAD = ListDownload("registrations", _cells, _geometry)
