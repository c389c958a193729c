"""The liveness and readiness probes, `/healthz` and `/readyz`."""

from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.http import HttpRequest, HttpResponse

from protection.errors import MissingDataError
from registrations.incumbents import terrain_store
from registrations.incumbents.selectors import current_dataset
from registrations.runtime.engine import current_engine


@login_not_required
def alive(request: HttpRequest) -> HttpResponse:
    return _text("ok")


@login_not_required
def ready(request: HttpRequest) -> HttpResponse:
    """Answer 503, with the cause, until the database, the stations and the terrain can be read."""
    try:
        current_engine().require_stations()
        missing = terrain_store.missing_files(current_dataset().terrain)
    except Error:
        return _text("The database cannot be read.", 503)
    except MissingDataError as error:
        return _text(str(error), 503)
    if missing:
        return _text(f"Load this terrain again, as its file is gone: {', '.join(missing)}.", 503)
    return _text("ready")


def _text(line: str, status: int = 200) -> HttpResponse:
    return HttpResponse(f"{line}\n", content_type="text/plain; charset=utf-8", status=status)
