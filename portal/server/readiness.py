"""The checklist of what a database needs in order to be in service, and the start of service."""

from functools import lru_cache
from typing import NamedTuple

from django.conf import settings

from federation.fcc.feeds import source_url
from federation.fcc.models import FeedSource
from federation.peers.gaps import source_gaps, unpulled_gap, unpulled_peers
from federation.peers.models import Protocol
from federation.peers.services import active_peers
from protection.borders import NEIGHBOURS
from protection.completeness import Region, Shortfalls
from protection.errors import GapCode
from protection.gaps import incomplete_region, silent_sites_gap, some_of
from protection.jurisdiction import square_degrees
from registrations.core.errors import ConflictError
from registrations.equipment.selectors import all_equipment
from registrations.incumbents import coverage
from registrations.incumbents.selectors import current_dataset, edition
from registrations.incumbents.terrain_store import current_terrain
from registrations.journal import services as journal
from registrations.journal.actions import Subject, record_action
from registrations.journal.selectors import is_in_service
from registrations.journal.versions import current_version
from registrations.notices.alarms import clear_alarms, raise_alarm
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator

_FROM_WAVEDB = "TVWS_WAVEDB_URL=on tvws refresh wavedb"
_NO_COMMENT_PERIOD = "TVWS_COMMENT_DAYS is 0, so the public has no time to comment on a request."
_ALARM_KEY = "service.not_ready"
# These are expected to stay open in service. They stop only fixed devices, or close some blocks.
_UNALARMING = (GapCode.COARSE_TERRAIN, GapCode.LICENSEES_600MHZ)


class Check(NamedTuple):
    """One item of the checklist. Its code is that of its gap, if it can be one."""

    code: str
    title: str
    ok: bool
    detail: str
    # This is the command that closes the item.
    command: str

    @property
    def detail_with_command(self) -> str:
        return self.detail if self.ok else f"{self.detail} Run: {self.command}"


def checklist() -> list[Check]:
    unloaded = dict(source_gaps())
    checks = [
        *_stations_and_terrain(current_version().generation),
        _check(
            GapCode.LINKS,
            "Broadcast auxiliary links",
            unloaded.get(GapCode.LINKS),
            "They are loaded.",
            _FROM_WAVEDB,
        ),
        _check(
            GapCode.LAND_MOBILE,
            "Land mobile base stations",
            unloaded.get(GapCode.LAND_MOBILE),
            "They are loaded.",
            _FROM_WAVEDB,
        ),
        _peers(),
        _equipment(),
        _comment_period(),
    ]
    if "licensee_600mhz" in edition().kinds:
        checks.append(_licensees())
    return checks


def start_service(*, by: User | None = None) -> None:
    """Put the database in service: from now on, no device gets a list that has a gap."""
    if not settings.TVWS_COMMENT_DAYS:
        raise ConflictError(f"{_NO_COMMENT_PERIOD} Service cannot start until it is 1 or more.")
    _set_in_service(in_service=True, by=by)


def stop_service(*, by: User | None = None) -> None:
    """Put the database back on trial."""
    _set_in_service(in_service=False, by=by)
    clear_alarms(_ALARM_KEY)


def watch_service() -> None:
    """Keep an alarm open while a database in service lacks something that it needs."""
    checks = checklist() if is_in_service() else []
    faults = [each.detail for each in checks if not (each.ok or each.code in _UNALARMING)]
    if faults:
        raise_alarm(
            _ALARM_KEY,
            f"This database is in service, and is not ready. {' '.join(faults)} "
            "Devices get no list wherever an answer has a gap. “tvws readiness” says what to do.",
        )
    else:
        clear_alarms(_ALARM_KEY)


def _set_in_service(*, in_service: bool, by: User | None) -> None:
    require_administrator(by)
    with journal.locked() as state:
        if state.in_service != in_service:
            state.in_service = in_service
            state.save(update_fields=["in_service"])
            journal.invalidate_indexes(state)
            action = "put in service" if in_service else "put on trial"
            record_action(Subject.DATABASE, settings.TVWS_CODE, action, by=by)


@lru_cache(maxsize=1)
def _stations_and_terrain(generation: object) -> list[Check]:
    """Return the slow checks, whose results change only with the generation of the loaded data."""
    shortfalls = coverage.station_shortfalls()
    return [_stations(shortfalls), _foreign_stations(shortfalls), _terrain(), _fine_terrain()]


def _check(code: str, title: str, fault: str | None, otherwise: str, command: str) -> Check:
    return Check(str(code), title, not fault, fault or otherwise, command)


def _stations_command() -> str:
    return "tvws refresh lms" if source_url(FeedSource.LMS) else _FROM_WAVEDB


def _stations(shortfalls: Shortfalls) -> Check:
    count = current_dataset().station_count
    gaps = [gap for region in Region if (gap := incomplete_region(region, shortfalls))]
    fault = None
    if not count:
        fault = "No stations are loaded."
    elif gaps:
        fault = gaps[0].detail
    elif shortfalls.silent_sites:
        fault = silent_sites_gap(shortfalls.silent_sites).detail
    if fault and 0 < len(shortfalls.silent_sites) <= 3:
        fault += " If a site has really closed, name it in TVWS_SITES_OFF_THE_AIR."
    whole = f"The list is national, with {count:,} transmitters."
    return _check(GapCode.STATIONS, "TV stations", fault, whole, _stations_command())


def _foreign_stations(shortfalls: Shortfalls) -> Check:
    absent = " or ".join(NEIGHBOURS[country] for country in shortfalls.absent_countries)
    fault = absent and f"No {absent} stations are loaded."
    title = "Canadian and Mexican stations"
    return _check(GapCode.FOREIGN_STATIONS, title, fault, "They are loaded.", _stations_command())


def _terrain() -> Check:
    fault = None
    if call_signs := [each.call_sign for each in coverage.contours_needing_terrain()]:
        fault = f"Terrain is missing around {some_of(call_signs)}."
    elif not current_dataset().terrain:
        fault = "No terrain is loaded."
    whole = "Every contour that can reach the United States has its terrain."
    command = "TVWS_TERRAIN_URL=on tvws refresh terrain"
    return _check(GapCode.TERRAIN, "Terrain for contours", fault, whole, command)


def _fine_terrain() -> Check:
    squares = square_degrees()
    fine = current_terrain().finely_covered(squares)
    fault = None
    if fine < len(squares):
        fault = (
            f"Terrain of 3 arc seconds or finer covers {fine:,} of the nation's {len(squares):,} "
            "square degrees. In service, fixed devices get no list in the others."
        )
    whole = "Terrain of 3 arc seconds or finer covers the nation."
    command = "TVWS_TERRAIN_URL=on tvws refresh --terrain SOUTH WEST NORTH EAST"
    return _check(GapCode.COARSE_TERRAIN, "Terrain for fixed devices", fault, whole, command)


def _peers() -> Check:
    peers = list(unpulled_peers())
    fault = unpulled_gap(peers).detail if peers else None
    needs_file = any(peer.speaks == Protocol.WSDBA for peer in peers)
    command = "tvws wsdba import WHOLE_FILE" if needs_file else "tvws sync"
    whole = "Every peer has been pulled." if active_peers().exists() else "There are no peers."
    return _check(GapCode.PEER, "Peers' records", fault, whole, command)


def _equipment() -> Check:
    count = all_equipment().filter(certified=True).count()
    fault = None if count else "No certified devices are loaded, so every device is refused."
    whole = f"{count:,} FCC IDs are certified."
    return _check(
        "equipment", "Certified devices", fault, whole, "TVWS_EAS_URL=on tvws refresh eas"
    )


def _comment_period() -> Check:
    days = settings.TVWS_COMMENT_DAYS
    fault = None if days else _NO_COMMENT_PERIOD
    whole = f"The public has {days} days to comment."
    return _check("comment_period", "Comment period", fault, whole, "export TVWS_COMMENT_DAYS=10")


def _licensees() -> Check:
    blocks = ", ".join(coverage.unoutlined_blocks())
    fault = blocks and (
        f"Blocks {blocks} have licensees without outlines, so in service they are closed "
        "everywhere. Once those have registered their areas, load the list without them."
    )
    whole = "No licensee is known without its outline."
    command = "tvws load active_600Mhz_user.csv --force"
    return _check(GapCode.LICENSEES_600MHZ, "600 MHz licensees", fault, whole, command)
