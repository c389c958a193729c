"""Read the engineering data of LMS filings: locations, antennas, power and patterns."""

from collections import defaultdict
from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import dataclass

from federation.fcc.readers.base import (
    RecordError,
    build_pattern,
    is_relative_field,
    is_whole_pattern,
    parse_coordinate,
    parse_number,
    parse_optional_number,
    parse_whole_number,
    power_kw,
    validate_station,
)
from federation.fcc.readers.lms_codes import ASSUMED_SERVICE, SERVICES
from federation.fcc.readers.lms_tables import Dump, Row
from protection.call_signs import tidy_call_sign
from protection.stations import Pattern, Station

_LATITUDE = tuple(f"aloc_lat_{part}" for part in ("deg", "mm", "ss", "dir"))
_LONGITUDE = tuple(f"aloc_long_{part}" for part in ("deg", "mm", "ss", "dir"))
_ANTENNA_DETAILS = (
    "aant_active_ind",
    "aant_antenna_type_code",
    "aant_rc_haat",
    "aant_rc_hag",
    "aant_electrical_deg",
    "aant_mechanical_deg",
    "aant_true_deg",
    "foreign_station_beam_tilt",
)


@dataclass
class TransmitterSite:
    """One location of a filing, with the columns of its most powerful antenna."""

    columns: Row
    pattern: Pattern = ()
    elevation_pattern: Pattern = ()


def read_sites(dump: Dump, filing_ids: Container[str]) -> Iterator[tuple[str, TransmitterSite]]:
    """Yield each active site of these filings, with its filing's id."""
    locations = {
        row["aloc_loc_record_id"]: row
        for row in dump.rows(
            "app_location",
            ("aloc_aapp_application_id", "aloc_loc_record_id", *_LATITUDE, *_LONGITUDE),
            ("aloc_active_ind", "aloc_loc_seq_id", "aloc_dts_reference_location_ind"),
        )
        if row["aloc_aapp_application_id"] in filing_ids
        and row["aloc_active_ind"] != "N"
        and row["aloc_dts_reference_location_ind"] != "Y"
    }
    needed = ("aant_aloc_loc_record_id", "aant_antenna_record_id", "aant_rc_amsl")
    antennas = {
        row["aant_antenna_record_id"]: row
        for row in dump.rows("app_antenna", (*needed, "aant_rotation_deg"), _ANTENNA_DETAILS)
        if row["aant_aloc_loc_record_id"] in locations and row["aant_active_ind"] != "N"
    }
    strongest: dict[str, Row] = {}
    for row in dump.rows(
        "app_antenna_frequency",
        ("aafq_aant_antenna_record_id", "aafq_power_erp_kw"),
        ("aafq_active_ind",),
    ):
        antenna = antennas.get(row["aafq_aant_antenna_record_id"])
        if antenna and row["aafq_active_ind"] != "N":
            location_id = antenna["aant_aloc_loc_record_id"]
            if location_id not in strongest or _erp_kw(row) > _erp_kw(strongest[location_id]):
                strongest[location_id] = antenna | row
    for location_id, antenna in strongest.items():
        location = locations[location_id]
        yield location["aloc_aapp_application_id"], TransmitterSite(location | antenna)


def _erp_kw(row: Row) -> float:
    """Return the antenna's power for ranking. One that cannot be read ranks lowest."""
    with suppress(RecordError):
        return power_kw(parse_number(row["aafq_power_erp_kw"], "ERP")) or 0
    return -1


def read_patterns(dump: Dump, sites: list[TransmitterSite]) -> None:
    """Add the azimuth and elevation patterns to the sites.

    An unusable pattern is left out, so that the station is protected at full power.
    """
    antennas = {site.columns["aant_antenna_record_id"]: site for site in sites}
    columns = ("aafv_aant_antenna_record_id", "aafv_azimuth", "aafv_field_value")
    for antenna_id, points in _read_points(
        dump, "app_antenna_field_value", columns, antennas
    ).items():
        pattern = build_pattern(points, azimuths=True)
        antennas[antenna_id].columns["aant_antenna_type_code"] = "DIR"
        if is_whole_pattern(pattern):
            antennas[antenna_id].pattern = pattern
    columns = ("aaep_antenna_record_id", "aaep_depression_angle", "aaep_field_value")
    table = "app_antenna_elevation_pattern"
    for antenna_id, points in _read_points(dump, table, columns, antennas).items():
        pattern = build_pattern(points, azimuths=False)
        if is_relative_field(pattern):
            antennas[antenna_id].elevation_pattern = pattern


def _read_points(
    dump: Dump, table: str, columns: tuple[str, str, str], antennas: Container[str]
) -> dict[str, list[tuple[float, float]]]:
    """Return each antenna's (angle, relative field) points, leaving out unreadable rows."""
    antenna, angle, field = columns
    points = defaultdict(list)
    for row in dump.rows(table, columns):
        if row[antenna] in antennas:
            with suppress(RecordError):
                point = parse_number(row[angle], angle), parse_number(row[field], field)
                points[row[antenna]].append(point)
    return points


def call_sign_of(filing: Row) -> str:
    filed = filing["callsign"] or filing.get("aapp_callsign") or f"NEW-{filing['facility_id']}"
    return tidy_call_sign(filed)


def build_station(site: TransmitterSite, filing: Row) -> Station:
    row = filing | site.columns
    service, modulation = SERVICES.get(row["service_code"], ASSUMED_SERVICE)

    def first_number(*columns: str) -> float | None:
        text = next((row[column] for column in columns if row.get(column)), "")
        return parse_optional_number(text, columns[0])

    community = (row["afac_community_city"], row["afac_community_state_code"])
    return validate_station(
        Station(
            call_sign=call_sign_of(row),
            facility_id=parse_whole_number(row["facility_id"], "facility id"),
            site_number=parse_whole_number(row["aloc_loc_seq_id"] or "1", "site number"),
            country=row["country_code"] or "US",
            service=service,
            modulation=modulation,
            channel=parse_whole_number(row["afac_channel"], "channel"),
            latitude=parse_coordinate("latitude", *(row[column] for column in _LATITUDE)),
            longitude=parse_coordinate("longitude", *(row[column] for column in _LONGITUDE)),
            erp_kw=power_kw(first_number("aafq_power_erp_kw")),
            rcamsl_m=first_number("aant_rc_amsl"),
            rcagl_m=first_number("aant_rc_hag"),
            haat_m=first_number("aant_rc_haat"),
            directional=row["aant_antenna_type_code"] == "DIR",
            pattern=site.pattern,
            rotation_deg=first_number("aant_rotation_deg") or 0.0,
            elevation_pattern=site.elevation_pattern,
            electrical_tilt_deg=first_number("aant_electrical_deg", "foreign_station_beam_tilt"),
            mechanical_tilt_deg=first_number("aant_mechanical_deg"),
            mechanical_tilt_azimuth_deg=first_number("aant_true_deg"),
            licensee=row["licensee_name"],
            community=", ".join(filter(None, community)),
        )
    )
