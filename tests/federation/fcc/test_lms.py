"""The right filings of an LMS dump become stations, and a damaged dump is refused."""

import pytest

from federation.fcc.load import LoadBatch
from federation.fcc.readers.base import FileError
from protection.stations import Guest
from tests.support.lms_dump import filing, tables_of, write_zip

PENDING = {"license_filing_version__current_status_code": "PEN"}
LATER = {"application__aapp_receipt_date": "2024-01-01 00:00:00.0"}
ON_30 = {"application_facility__afac_channel": "30"}
GUEST = {"application__channel_sharing_ind": "Y", "shared_channel__host_ind": "N"}


@pytest.fixture
def read_tables(tmp_path):
    def read(texts, encoding="utf-8"):
        batch = LoadBatch(tmp_path, lambda *_: None)
        batch.read(write_zip(tmp_path / "lms.zip", texts, encoding))
        return batch.station_files["lms.zip"]

    return read


@pytest.fixture
def read(read_tables):
    return lambda *filings: read_tables(tables_of(*filings))


def channels(file):
    return sorted(station.channel for station in file.stations)


def test_every_field_of_the_rule_is_kept(read):
    antenna = {"rc_haat": "269", "rotation_deg": "15", "electrical_deg": "0.75"}
    antenna |= {"mechanical_deg": "1.5", "true_deg": "200"}
    rows = filing("a", **{f"app_antenna__aant_{name}": value for name, value in antenna.items()})
    for azimuth in range(0, 360, 10):
        point = {"aafv_azimuth": str(azimuth), "aafv_field_value": "0.5" if azimuth else "1"}
        rows.append(("app_antenna_field_value", {"aafv_aant_antenna_record_id": "Aa", **point}))
    point = {"aaep_depression_angle": "1", "aaep_field_value": "1"}
    rows.append(("app_antenna_elevation_pattern", {"aaep_antenna_record_id": "Aa", **point}))
    (found,) = read(rows).stations
    assert found.call_sign == "W1"
    assert found.channel == 26
    assert found.position == (38.5, -98.51)
    assert found.erp_kw == 10
    assert found.haat_m == 269
    assert found.rotation_deg == 15
    assert found.electrical_tilt_deg == 0.75
    assert found.mechanical_tilt_deg == 1.5
    assert found.mechanical_tilt_azimuth_deg == 200
    assert found.elevation_pattern == ((1, 1),)
    assert found.pattern[:2] == ((0, 1), (10, 0.5))


def test_a_fragment_of_a_pattern_is_not_trusted(read):
    points = [{"aafv_azimuth": a, "aafv_field_value": f} for a, f in (("0", "1"), ("10", "0.1"))]
    rows = [("app_antenna_field_value", {"aafv_aant_antenna_record_id": "Aa", **p}) for p in points]
    (found,) = read(filing("a") + rows).stations
    assert found.directional
    assert found.pattern == ()


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("loser", "winner"), [({}, LATER), (LATER, PENDING), (PENDING, PENDING | LATER)]
)
def test_applications_beat_licences_and_then_the_latest_wins(read, loser, winner, order):
    filings = [filing("a", **loser), filing("b", **winner, **ON_30)]
    file = read(*filings[::order])
    assert channels(file) == [30]
    assert file.skipped["superseded by a later license or license application"].examples == ["W1"]


@pytest.mark.parametrize(
    "fault",
    [
        {"license_filing_version__auth_type_code": "C"},
        {"license_filing_version__purpose_code": "REN"},
        {"license_filing_version__current_status_code": "DIS"},
        {"license_filing_version__active_ind": "N"},
        {"license_filing_version__service_code": "DTX"},
        {"license_filing_version__service_code": "NEW"},
        {"application__dts_reference_ind": "R"},
        GUEST,
        {"app_antenna__aant_active_ind": "N"},
        {"app_location__aloc_lat_deg": "north"},
    ],
)
def test_a_later_record_that_is_no_usable_licence_displaces_nothing(read, fault):
    file = read(filing("a"), filing("b", **LATER, **ON_30, **fault))
    assert channels(file) == [26]
    assert sum(skipped.count for skipped in file.skipped.values()) == 1


def test_a_cancelled_facility_is_left_out(read):
    file = read(filing("a"), filing("b", "2", facility__facility_status="LICAN", **ON_30))
    assert channels(file) == [26]


def test_a_replacement_translator_is_kept_beside_its_parent(read):
    translator = filing("b", license_filing_version__service_code="DRT", **LATER, **ON_30)
    assert channels(read(filing("a"), translator)) == [26, 30]


@pytest.mark.parametrize(
    ("code", "service"), [("LDTS", "low_power"), ("CADTS", "class_a"), ("TDTS", "translator")]
)
def test_distributed_low_power_stations_are_loaded(read, code, service):
    (found,) = read(filing("a", license_filing_version__service_code=code)).stations
    assert (found.service, found.modulation) == (service, "digital")


def test_every_station_of_an_unknown_service_is_named(read):
    unknown = [filing(f"u{n}", str(n), license_filing_version__service_code="NEW") for n in "23456"]
    remarks = read(filing("a"), *unknown).remarks
    assert "Skipped 5: service code NEW is not known (such as W2, W3, W4, W5, W6)." in remarks


@pytest.mark.parametrize(
    ("changes", "counts"),
    [
        ({"auth_type_code": "C", "purpose_code": "CP"}, True),
        ({"auth_type_code": "", "current_status_code": "", "service_code": ""}, True),
        ({"current_status_code": "CAN"}, False),
        ({"active_ind": "N"}, False),
    ],
)
@pytest.mark.parametrize("country", ["CA", "MX"])
def test_a_foreign_record_counts_unless_cancelled_or_archived(read, country, changes, counts):
    fields = {f"license_filing_version__{name}": value for name, value in changes.items()}
    foreign = filing("b", "2", application_facility__country_code=country, **ON_30, **fields)
    assert (30 in channels(read(filing("a"), foreign))) == counts


def test_foreign_stations_that_share_a_facility_id_are_all_kept(read):
    canadian = {"application_facility__country_code": "CA"}
    assert channels(read(filing("a", **canadian), filing("b", **canadian, **ON_30))) == [26, 30]


def without_location(rows):
    return [(table, row) for table, row in rows if not table.startswith("app_")]


def refers_to(key):
    return {"license_filing_version__ref_filing_version_id": key}


def test_a_licence_without_a_location_takes_that_of_the_filing_that_it_refers_to(read):
    as_permit = {"license_filing_version__auth_type_code": "C"}
    permit = filing("permit", app_location__aloc_lat_deg="39", **as_permit)
    amendment = without_location(filing("amended", **as_permit, **refers_to("permit")))
    licence = without_location(filing("new", **LATER, **ON_30, **refers_to("amended")))
    (found,) = read(filing("old"), permit, amendment, licence).stations
    assert (found.channel, found.latitude) == (30, 39.5)


def test_a_filing_that_refers_to_itself_displaces_nothing(read):
    looped = without_location(filing("b", **LATER, **ON_30, **refers_to("b")))
    assert channels(read(filing("a"), looped)) == [26]


@pytest.mark.parametrize("host_ind", ["Y", ""])
def test_a_sharer_is_dropped_only_where_it_is_marked_as_a_guest(read, host_ind):
    sharer = filing("a", **GUEST | {"shared_channel__host_ind": host_ind})
    assert channels(read(sharer)) == [26]


def test_a_guests_host_is_found_by_its_site_or_by_the_table_of_sharers(read):
    host = filing("host", "2", **ON_30)
    expected = [Guest("W1", 1, host_facility_id=2, channel=30)]
    assert read(host, filing("guest", **GUEST, **ON_30)).guests == expected
    listed = ("shared_channel", {"application_id": "guest", "facility_id": "2", "host_ind": "Y"})
    assert read(host, [*without_location(filing("guest", **GUEST)), listed]).guests == expected
    assert read(host, filing("guest", **GUEST, **ON_30), filing("later", **LATER)).guests == []
    only_translator = filing("host", "2", license_filing_version__service_code="DRT")
    assert read(only_translator, [*filing("guest", **GUEST, **ON_30), listed]).guests == []


def test_a_negative_power_is_in_dbk_and_an_empty_hemisphere_is_north_or_west(read):
    odd = {"app_location__aloc_lat_dir": "", "app_location__aloc_long_dir": ""}
    (found,) = read(filing("a", app_antenna_frequency__aafq_power_erp_kw="-10", **odd)).stations
    assert found.erp_kw == 0.1
    assert found.position == (38.5, -98.51)


def test_a_height_of_0_is_missing(read):
    (found,) = read(filing("a", app_antenna__aant_rc_amsl="0.0")).stations
    assert found.rcamsl_m is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1"])
def test_names_may_hold_line_breaks_quotes_and_accents(read_tables, encoding):
    texts = tables_of(filing("a", application_facility__licensee_name='"NIÑO\r\n ^TV'))
    assert read_tables(texts, encoding).stations[0].licensee == '"NIÑO ^TV'


def test_a_row_with_a_stray_bar_is_reported(read):
    file = read(filing("a"), filing("b", "2", application_facility__licensee_name="A|B"))
    assert "application_facility.dat: 1 rows" in file.notes[0]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-9], "app_location.dat is cut off"),
        (lambda text: "", "app_location.dat is empty"),
        (lambda text: text.replace("aloc_lat_deg", "latitude"), "lacks the columns aloc_lat_deg"),
        (lambda text: None, "lacks app_location.dat"),
    ],
)
def test_a_damaged_table_refuses_the_dump(read_tables, damage, cause):
    texts = tables_of(filing("a"))
    damaged = damage(texts.pop("app_location.dat"))
    if damaged is not None:
        texts["app_location.dat"] = damaged
    with pytest.raises(FileError, match=cause):
        read_tables(texts)
