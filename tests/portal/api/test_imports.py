"""The API and the command take a mapping when one is given, and otherwise name what they ignore."""

import json
from io import StringIO

import pytest
from django.core.management import call_command

from tests.support.sheets import GIVEN, typed

SHEET = typed("Call|Y|X|Subscribers", "WAAA|39.5125|98.5025|1200")
LOCATION = {"latitude": 39.5125, "longitude": -98.5025}


@pytest.fixture
def send(owner, client_of):
    def post(**options):
        query = GIVEN | {"kind": "mvpd_receive_site"} | options
        return (
            client_of(owner).post("/api/v1/imports/", SHEET, "text/csv", query_params=query).json()
        )

    return post


def test_the_api_reads_a_sheet_as_its_parameters_say(send):
    reply = send(mapping=json.dumps({"y": "latitude", "C": "longitude"}), longitudes="west")
    assert reply["results"][0]["record"]["location"] == LOCATION
    assert reply["columns"][1] == {"heading": "Y", "column": "latitude", "samples": ["39.5125"]}
    assert "These columns are not used: “Subscribers”." in reply["notes"]


@pytest.mark.parametrize(
    ("options", "field", "cause"),
    [
        ({}, "file", "latitude, longitude"),
        ({"mapping": "Y=latitude"}, "mapping", "JSON object"),
        ({"mapping": '{"Northing": "latitude"}'}, "mapping", "no column “Northing”"),
        ({"mapping": '{"Y": "northing"}'}, "mapping", "not a column of this kind"),
        ({"mapping": '{"X": "latitude", "Y": "latitude"}'}, "file", "could each be"),
        ({"time_zone": "Narnia"}, "time_zone", "not a known time zone"),
        ({"tab": "East"}, "file", "not a workbook"),
    ],
)
def test_a_choice_that_cannot_be_followed_is_refused(send, options, field, cause):
    error = send(**options)["errors"][0]
    assert error["field"] == field
    assert cause in error["detail"]


def test_the_command_reads_a_sheet_as_its_flags_say(owner, tmp_path):
    (path := tmp_path / "sites.csv").write_bytes(SHEET)
    flags = ["--column=Y=latitude", "--column=X=longitude", "--longitudes=west", "--json"]
    output = StringIO()
    call_command(
        "register",
        path,
        *flags,
        account=owner.email,
        kind="mvpd_receive_site",
        stdout=output,
        **GIVEN,
    )
    assert json.loads(output.getvalue())[0]["record"]["location"] == LOCATION
