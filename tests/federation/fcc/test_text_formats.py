"""The two text formats for stations: our CSV and the output of TV Query."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from federation.fcc.readers import station_csv, tv_query
from federation.fcc.readers.base import FileError, decode
from protection.geodesy import Position, distance_km
from tests.support.world import CSV_HEADER, STATION_CSV, station


def query_line(*, present=False, **changes):
    """Return a line of TV Query. A keyword such as f4="30" replaces the field of that number."""
    fields = dict.fromkeys(range(42 if present else 40), "-  ") | {0: ""}
    fields |= {1: "WAAA-TV ", 3: "DTV" if present else "DT ", 4: "26 ", 5: "DA ", 9: "LIC "}
    fields |= {10: "HAYS", 11: "KS", 12: "US", 13: "BLCDT -2009", 14: "339.7  kW", 16: "0.0 "}
    fields |= dict(enumerate(["1", "N", "38", "30", "0.00", "W", "98", "30", "0.00"], 18))
    fields |= {31: "569.4 m", 37: "100"} | {int(name[1:]): value for name, value in changes.items()}
    return "|".join(list(fields.values())[:-1]) + "|\n"


@pytest.mark.parametrize(
    "content",
    [
        STATION_CSV.encode(),
        STATION_CSV.encode("utf-8-sig"),
        STATION_CSV.encode("utf-16"),
        STATION_CSV.replace("\n", "\r").encode(),
        STATION_CSV.replace(",", "\t").encode(),
        STATION_CSV.replace(",", ";").replace(".", ",").encode(),
        STATION_CSV.upper().replace("_", " ").replace(",26,", ", 26.0 ,").encode(),
        f"Estación list\n\n{STATION_CSV},,,\n\n".encode("cp1252"),
    ],
)
def test_a_station_csv_reads_the_same_however_it_was_saved(content):
    assert station_csv.read(decode(content)).stations == [station()]


def test_a_station_csv_may_carry_beam_tilt():
    text = STATION_CSV.replace("modulation", "modulation,electrical_tilt_deg,elevation_pattern")
    (found,) = station_csv.read(text.replace("digital", "digital,0.75,0:0.8 1:1")).stations
    assert found.electrical_tilt_deg == 0.75
    assert found.elevation_pattern == ((0, 0.8), (1, 1))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("339.7", "lots", "Line 2: erp_kw is not a number"),
        ("339.7", "nan", "erp_kw is not a number"),
        ("339.7", '"1,000"', "thousands or decimals"),
        (",26,", ",99,", "channel is outside"),
        ("38.5", "", "latitude is missing"),
        (",,digital", ",0:50 10:100,digital", "relative fields"),
        ("digital\n", "digi", "cut off"),
        ("rcamsl_m,", "", "lacks rcamsl_m"),
    ],
)
def test_one_bad_row_refuses_a_station_csv(old, new, cause):
    with pytest.raises(FileError, match=cause):
        station_csv.read(STATION_CSV.replace(old, new))


@pytest.mark.parametrize("length", range(len(CSV_HEADER) + 2, len(STATION_CSV) - 1))
def test_a_station_csv_cut_anywhere_in_a_row_is_refused(length):
    with pytest.raises(FileError, match="cut off"):
        station_csv.read(STATION_CSV[:length])


def test_tv_query_in_its_present_layout_is_nad83():
    expected = station(directional=True, community="HAYS, KS")
    assert tv_query.read(query_line(present=True)).stations == [expected]


def test_tv_query_of_2013_is_converted_from_nad27():
    # Meades Ranch, the origin of NAD 27, as the National Geodetic Survey gives it in both datums.
    origin = {"f20": "39", "f21": "13", "f22": "26.686", "f24": "98", "f25": "32", "f26": "30.506"}
    (found,) = tv_query.read(query_line(**origin)).stations
    nad83 = Position(39 + 13 / 60 + 26.712 / 3600, -(98 + 32 / 60 + 31.745 / 3600))
    assert distance_km(found.position, nad83) < 0.01


def test_tv_query_keeps_licences_and_their_applications_only():
    file = tv_query.read(
        query_line()
        + query_line(f9="APP", f13="BLCDT -2013", f14="500 kW")
        + query_line(f9="CP", f4="30")
        + query_line(f9="APP", f13="BPCDT -2013", f4="31")
        + query_line(f3="DX", f4="32")
    )
    assert [(each.channel, each.erp_kw) for each in file.stations] == [(26, 500)]
    assert sum(each.count for each in file.skipped.values()) == 4


@pytest.mark.parametrize("lost", [2, 30, 150])
def test_tv_query_cut_off_is_refused(lost):
    with pytest.raises(FileError, match="Line 2 is cut off"):
        tv_query.read((query_line() * 2)[:-lost])


@pytest.mark.parametrize(
    ("reader", "sample"),
    [(station_csv, STATION_CSV), (tv_query, query_line())],
    ids=["csv", "query"],
)
@given(start=st.integers(0, 300), lost=st.integers(0, 5), inserted=st.text(max_size=5))
@example(start=0, lost=0, inserted="")
@example(start=0, lost=0, inserted="\n")
def test_damaged_text_gives_a_plausible_station_or_is_refused(
    reader, sample, start, lost, inserted
):
    start %= len(sample) + 1
    text = sample[:start] + inserted + sample[start + lost :]
    try:
        stations = reader.read(text).stations if reader.is_this_format(text) else []
    except FileError:
        stations = []
    if text.strip("\r\n") == sample.strip("\r\n"):
        assert [(each.call_sign, each.channel) for each in stations] == [("WAAA-TV", 26)]
    assert len(stations) <= 1
    assert all(2 <= each.channel <= 69 and abs(each.latitude) <= 90 for each in stations)


def test_a_point_among_decimal_commas_is_not_taken_for_a_decimal_point():
    text = STATION_CSV.replace(",", ";").replace(".", ",").replace("569,4", "1.015")
    with pytest.raises(FileError, match=r"the point in rcamsl_m “1\.015” may mark thousands"):
        station_csv.read(text)


def test_an_added_empty_column_does_not_change_tv_querys_datum():
    widened = query_line().replace("|\n", "||\n")
    assert tv_query.read(widened).stations == tv_query.read(query_line()).stations


@pytest.mark.parametrize("code", ["LDTS", "CADTS", "TDTS"])
def test_tv_query_loads_distributed_low_power_stations(code):
    assert len(tv_query.read(query_line(present=True, f3=code)).stations) == 1


@pytest.mark.parametrize(("status", "count"), [("CP", 1), ("-", 1), ("GRANT", 1), ("CANCL", 0)])
def test_a_foreign_record_of_tv_query_counts_unless_it_is_cancelled(status, count):
    assert len(tv_query.read(query_line(present=True, f9=status, f12="CA")).stations) == count


def test_an_application_that_may_be_for_a_licence_is_protected_beside_the_licence():
    application = query_line(present=True, f9="APP", f13="0000285000", f14="-3.0 kW")
    stations = tv_query.read(query_line(present=True) + application).stations
    assert [each.erp_kw for each in stations] == [339.7, pytest.approx(0.5, abs=0.01)]
