"""`tvws compare` holds our stations against a second list."""

import json
from dataclasses import replace

import pytest
from django.core.management import CommandError

from federation.fcc.models import Run
from registrations.incumbents.comparison import compare
from registrations.incumbents.selectors import current_transmitters
from tests.support.fcc_files import load, run, write, write_stations
from tests.support.wavedb_files import stations
from tests.support.world import away, station

HALF = tuple((azimuth, 1 if azimuth < 180 else 0.5) for azimuth in range(0, 360, 10))


@pytest.mark.parametrize(
    ("theirs", "fields"),
    [
        (station("WAAA-DT", at=away(0.09), erp_kw=340, rcamsl_m=566, licensee="Other"), []),
        (station(directional=True), []),
        (station(channel=30), ["channel"]),
        (station("KNEW"), ["call_sign"]),
        (station(at=away(0.11)), ["position"]),
        (station(erp_kw=300, rcamsl_m=500), ["erp_kw", "rcamsl_m"]),
        (station(directional=True, pattern=HALF), ["field_at_180_deg"]),
    ],
)
def test_only_what_matters_is_a_difference(theirs, fields):
    missing, extra, different = compare([station()], [theirs])
    assert missing == extra == []
    assert [name for each in different for name in each.fields] == fields


def test_the_sites_of_one_station_are_paired_by_place():
    sites = [station(at=away(km)) for km in (0, 20, 40)]
    assert compare(sites[1:], [replace(each, site_number=9) for each in sites]).missing == [
        replace(sites[0], site_number=9)
    ]


def test_the_command_reports_each_kind_of_difference_and_changes_nothing(home, tmp_path):
    load(write_stations(tmp_path / "ours.csv", 2))
    as_ours = {"callsign": "W1", "erp_kw": "1", "height_amsl": "", "channel": "27"}
    theirs = write(tmp_path / "theirs.csv", stations(as_ours, {"facility_id": "9"}))
    assert "1 missing here, 1 only here, 1 different." in run("compare", theirs)
    printed = run("compare", theirs, "--json")
    found = json.loads(printed[printed.index("{") :])
    named = {kind: [(each["call_sign"], each["channel"]) for each in found[kind]] for kind in found}
    assert named == {"missing": [("WAAA-TV", 26)], "extra": [("W2", 26)], "different": [("W1", 26)]}
    assert found["different"][0]["differences"] == {"channel": [26, 27]}
    assert current_transmitters().count() == 2
    assert Run.objects.count() == 1


def test_a_file_of_another_kind_is_refused(home, eas_file):
    with pytest.raises(CommandError, match="not a list of stations"):
        run("compare", eas_file)
