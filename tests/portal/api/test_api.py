import io
import json

import pytest
from django.core.management import call_command
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from rest_framework import serializers

from portal import __version__
from portal.api.imports import ImportFields
from portal.api.schemas import copy_field
from registrations.sheets.choices import ChoiceFields
from registrations.sheets.services import DEFAULT_COLUMNS
from tests.support.world import CONTOUR_KM, HEADEND, THEATRE, TOWER, away, headend, microphones

REGISTRATIONS = "/api/v1/registrations/"


@pytest.fixture
def api(owner, client_of):
    client = client_of(owner)

    def call(method, url, body=None):
        text = body if isinstance(body, str) else json.dumps(body)
        return client.generic(method, url, "" if body is None else text, "application/json")

    return call


def look_up(client, place, **query):
    return client.get("/api/v1/channels/", {"lat": place[0], "lon": place[1], **query})


def problem(reply):
    """Return the status of a problem document, and the first field that it blames."""
    assert reply["Content-Type"] == "application/problem+json"
    return reply.status_code, reply.json()["errors"][0]["field"]


def test_a_registration_is_created_amended_renewed_and_withdrawn(api, client):
    created = api("POST", REGISTRATIONS, microphones())
    url = created["Location"]
    assert created.status_code == 201
    assert api("POST", REGISTRATIONS, microphones()).status_code == 200
    assert created.json()["status"] == "active"
    assert created.json()["version"] == 1
    assert created.json()["flags"] == []
    assert api("PATCH", url, {"channels": [40]}).json()["channels"] == [40]
    assert api("POST", f"{url}renew/").json()["version"] == 3
    assert api("DELETE", f"{url}?reason=Closed").json()["status"] == "withdrawn"
    assert problem(api("DELETE", url)) == (409, None)
    history = client.get(f"{url}history/").json()["results"]
    assert [each["action"] for each in history] == ["registered", "amended", "renewed", "withdrawn"]
    assert history[-1]["reason"] == "Closed"


def test_the_public_sees_everything_but_the_contacts_email(api, client):
    mine = api("POST", REGISTRATIONS, headend()).json()
    public = client.get(f"{REGISTRATIONS}{mine['id']}/").json()
    assert mine["contact"].pop("email") == "private@example.org"
    assert public == mine


def test_lists_are_filtered_and_paged(api, client):
    for azimuth in range(5):
        api("POST", REGISTRATIONS, headend(away(110, azimuth)))
    api("POST", REGISTRATIONS, microphones())
    url = f"{REGISTRATIONS}?kind=mvpd_receive_site&administrator=ALFA&page_size=2"
    seen = []
    while url:
        page = client.get(url).json()
        seen += [each["id"] for each in page["results"]]
        url = page["next"]
    assert len(seen) == len(set(seen)) == 5
    assert len(client.get(f"{REGISTRATIONS}?status=active&channel=31").json()["results"]) == 1
    assert problem(client.get(f"{REGISTRATIONS}?status=nice")) == (400, "status")
    status = client.get("/api/v1/status/").json()
    del status["name"]
    assert status == {
        "code": "ALFA",
        "edition": "2010",
        "version": __version__,
        "in_service": False,
        "stations": 1,
        "registrations": 6,
        "peers": [],
    }


def test_a_look_up_has_the_documented_fields(loaded, client):
    answer = look_up(client, TOWER, device="mode2").json()
    by_channel = {each["channel"]: each for each in answer.pop("channels")}
    assert answer.pop("gaps")[0].keys() == {"code", "detail"}
    assert answer == {"edition": "2010", "ground_haat_m": 0, "reserved": [36, 38]}
    assert by_channel[27].pop("reasons")[0].keys() == {"rule", "source", "detail"}
    span = {"start": "2027-01-11T12:00:00Z", "end": "2027-01-13T12:00:00Z", "max_eirp_dbm": 16}
    assert by_channel[27] == {
        "channel": 27,
        "available": True,
        "max_eirp_dbm": 16,
        "schedule": [span],
    }
    assert by_channel[26]["max_eirp_dbm"] is None
    assert by_channel[26]["schedule"] == []


@pytest.mark.parametrize(
    "at", ["2027-01-11T20:00", "2027-01-12T02:00Z", "2027-01-12T03:00:00+01:00"]
)
def test_at_is_an_instant_or_local_time(api, client, at):
    api("POST", REGISTRATIONS, microphones())
    channels = look_up(client, THEATRE, at=at).json()["channels"]
    assert [each["channel"] for each in channels if not each["available"]] == [30, 31, 36, 38]


def test_the_command_prints_the_apis_answer(loaded, client):
    printed = io.StringIO()
    call_command("channels", *map(str, HEADEND), "--height", "5", "--json", stdout=printed)
    assert json.loads(printed.getvalue()) == look_up(client, HEADEND, height=5).json()


@pytest.mark.parametrize(
    ("place", "query", "expected"),
    [
        (("x", 0), {}, (400, "lat")),
        (("nan", 0), {}, (400, "lat")),
        ((38, ""), {}, (400, "lon")),
        ((51, 0), {}, (400, "lat")),
        (TOWER, {"device": "mode1"}, (400, "device")),
        (TOWER, {"height": -1}, (400, "height")),
        (TOWER, {"at": "9999-12-31T23:59"}, (400, "at")),
        ((45, -110), {"device": "fixed"}, (503, None)),
    ],
)
def test_a_bad_look_up_is_a_problem(loaded, client, place, query, expected):
    assert problem(look_up(client, place, **query)) == expected


def test_without_stations_the_database_is_alive_but_not_ready(home, client):
    assert problem(look_up(client, TOWER, device="mode2")) == (503, None)
    assert client.get("/healthz").status_code == 200
    assert client.get("/readyz").status_code == 503


@pytest.mark.parametrize(
    ("body", "status"),
    [("{", 400), ("[]", 400), ('{"a": NaN}', 400), ("[" * 99_999, 400), (" " * 1_000_001, 413)],
    ids=range(5),
)
def test_a_broken_body_is_a_problem(api, body, status):
    assert problem(api("POST", REGISTRATIONS, body)) == (status, None)


@pytest.mark.parametrize("route", ["nothing", "registrations/x", "stations/%00", "facilities/x"])
def test_an_unknown_route_or_id_is_a_404_problem(loaded, client, route):
    assert problem(client.get(f"/api/v1/{route}/")) == (404, None)


def test_a_station_is_found_by_call_sign_and_has_a_contour(loaded, client):
    (found,) = client.get("/api/v1/stations/?call_sign=waaa").json()["results"]
    assert found["call_sign"] == "WAAA-TV"
    assert found["facility_id"] == 1
    assert found["channel"] == 26
    feature = client.get(f"/api/v1/stations/{found['id']}/contour/").json()
    assert feature["properties"]["distances_km"] == pytest.approx([CONTOUR_KM] * 360, abs=0.01)
    north = max(latitude for _, latitude in feature["geometry"]["coordinates"][0])
    assert north == pytest.approx(away(CONTOUR_KM, 0).latitude, abs=0.001)


def test_facilities_are_those_that_the_rule_lists(home, client):
    first = client.get("/api/v1/facilities/?page_size=30").json()
    assert len(first["results"] + client.get(first["next"]).json()["results"]) == 13 + 4 + 16


def test_the_openapi_description_is_valid(home):
    printed = io.StringIO()
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=printed)
    assert "/api/v1/registrations/{id}/renew/" in printed.getvalue()


def test_a_field_is_copied_with_its_arguments():
    """This fails if DRF stops keeping a field's arguments where `copy_field` reads them."""
    copied = copy_field(serializers.CharField(max_length=7), required=False)
    assert copied.max_length == 7
    assert not copied.required


def test_an_import_takes_a_default_for_every_column_that_may_have_one():
    assert list(ImportFields().fields) == [
        *ChoiceFields().fields,
        "kind",
        "dry_run",
        *DEFAULT_COLUMNS,
    ]


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=9),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


def spoil(data, value):
    """Replace the value, or one part of it at any depth, with arbitrary JSON."""
    if isinstance(value, dict | list) and data.draw(st.integers(0, 4)):
        keys = value if isinstance(value, dict) else range(len(value))
        key = data.draw(st.sampled_from(list(keys)))
        value[key] = spoil(data, value[key])
        return value
    return data.draw(JSON)


@settings(max_examples=250, suppress_health_check=list(HealthCheck))
@given(st.data(), st.sampled_from([headend, microphones]))
def test_any_value_in_any_field_is_accepted_or_refused_never_a_crash(api, data, sample):
    reply = api("POST", REGISTRATIONS, json.dumps(spoil(data, sample())))
    assert reply.status_code in (200, 201, 400)
