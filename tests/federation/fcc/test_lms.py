"""The right filings of an LMS dump become stations, and a damaged dump is refused."""

import pytest

from federation.fcc.load import LoadBatch
from federation.fcc.readers.base import FileError
from tests.support.lms_dump import filing, tables_of, write_zip

PENDING = {"license_filing_version__current_status_code": "PEN"}
LATER = {"application__aapp_receipt_date": "2024-01-01 00:00:00.0"}
ON_30 = {"application_facility__afac_channel": "30"}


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
        {"application__channel_sharing_ind": "Y"},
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
