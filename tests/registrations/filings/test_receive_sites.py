"""Registering MVPD and translator receive sites."""

import pytest

from protection.errors import MissingDataError
from protection.geodesy import Position
from registrations.core.errors import InvalidError
from registrations.filings import visibility
from registrations.filings.models import Registration
from registrations.filings.services.owner import register
from registrations.incumbents.services import StationSet, load
from registrations.runtime.engine import current_engine
from tests.support.answers import channel_at, flags, is_free
from tests.support.world import CONTOUR_KM, HEADEND, TOWER, away, headend, station


def first_problem(fields, by):
    """Check that registering is refused and saves nothing, and return the first problem."""
    with pytest.raises(InvalidError) as caught:
        register(fields, by=by)
    assert not Registration.objects.exists()
    return caught.value.problems[0]


def protection_of(registration):
    return visibility.describe(registration, None, current_engine())["protection"]


def test_a_headend_closes_its_channel_at_once_and_says_why(owner):
    assert is_free(HEADEND, 26)
    registration, created = register(headend(), by=owner)
    (reason,) = channel_at(HEADEND, 26).reasons
    assert created
    assert reason.rule == "15.712(b)"
    assert reason.source.name == registration.id
    assert registration.id == "270111ALFA4320000"


def test_the_transmitter_is_looked_up_and_the_attestation_is_stored(owner):
    typed = headend(received_call_sign="waaa", transmitter={"latitude": 1, "longitude": 2})
    registration, _ = register(typed, by=owner)
    assert registration.record["received_call_sign"] == "WAAA-TV"
    assert registration.record["transmitter"] == TOWER._asdict()
    assert "over the air" in registration.record["attestation"]
    assert "protection" not in registration.record
    expected = {"azimuth_deg": 180, "keyhole_km": 30, "outside_contour_km": 30}
    assert protection_of(registration) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("km", [0.05, 79.95])
def test_a_site_up_to_80_km_outside_the_contour_is_eligible(owner, km):
    assert register(headend(away(CONTOUR_KM + km)), by=owner).created


@pytest.mark.parametrize(
    ("km", "code", "words"),
    [
        (-0.05, "inside_contour", "already protected"),
        (-12.4, "inside_contour", "12.4 km inside WAAA-TV's"),
        (80.05, "too_far", "waiver"),
    ],
)
def test_a_site_inside_the_contour_or_beyond_80_km_is_refused(owner, km, code, words):
    problem = first_problem(headend(away(CONTOUR_KM + km)), owner)
    assert problem.field == "location"
    assert problem.code == code
    assert words in problem.detail


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"received_call_sign": "WZZZ"}, "received_call_sign", "No station"),
        ({"channel": 4}, "channel", "WAAA-TV broadcasts on channel 26"),
        ({"channel": True}, "channel", "integer"),
        ({"location": {"latitude": 39.5, "longitude": 98.5}}, "location", "did you mean -98.5"),
        ({"location": {"latitude": "nan", "longitude": 0}}, "location.latitude", "not a latitude"),
        ({"location": {"latitude": 91, "longitude": 0}}, "location.latitude", "90"),
        ({"contact": {"name": "A", "address": "B", "phone": "12"}}, "contact.phone", "area code"),
        ({"owner": " "}, "owner", "blank"),
        ({"owner": "Evil\u202eCo"}, "owner", "control"),
        ({"chanel": 26}, "chanel", "no such field"),
        ({"kind": "headend"}, "kind", "mvpd_receive_site"),
        ({"kind": "translator_receive_site"}, "call_sign", "required"),
    ],
)
def test_bad_input_names_its_field_and_cause(owner, change, field, words):
    problem = first_problem(headend() | change, owner)
    assert problem.field == field
    assert words in problem.detail


def test_an_ambiguous_call_sign_asks_for_its_suffix(owner):
    load(StationSet("test", [station(), station("WAAA-LD", at=away(300), facility_id=2)]))
    assert "WAAA-LD or WAAA-TV" in first_problem(headend(received_call_sign="WAAA"), owner).detail
    assert register(headend(), by=owner).created


def test_a_station_with_several_transmitters_has_the_union_of_their_contours(owner):
    second = away(200, 0)
    load(StationSet("test", [station(), station(at=second, site_number=2)]))
    assert first_problem(headend(away(190, 0)), owner).code == "inside_contour"
    registration, _ = register(headend(away(CONTOUR_KM + 10, 0, second)), by=owner)
    assert Position(**registration.record["transmitter"]) == second


def test_the_keyhole_follows_the_station_and_outlives_it(owner):
    registration, _ = register(headend(), by=owner)
    load(StationSet("weaker", [station(erp_kw=10)]))
    assert protection_of(registration)["keyhole_km"] > 45
    load(StationSet("gone", [station("WBBB", 40)]))
    assert protection_of(registration) == {
        "azimuth_deg": 180,
        "keyhole_km": 80,
        "outside_contour_km": None,
    }
    assert not is_free(away(79, 180, HEADEND), 26)


@pytest.mark.parametrize(
    ("typed", "km", "stored", "expected"),
    [
        ("k09ab", 9.9, "K09AB-D", []),
        ("k09ab", 10.1, "K09AB-D", ["far_from_translator"]),
        ("k10zz", 0, "K10ZZ", ["unverified_call_sign"]),
    ],
)
def test_a_translator_gives_its_own_call_sign(owner, typed, km, stored, expected):
    translator = station("K09AB-D", 9, at=away(km, 0, HEADEND), facility_id=2)
    load(StationSet("test", [station(), translator]))
    registration, _ = register(headend(kind="translator_receive_site", call_sign=typed), by=owner)
    assert registration.record["call_sign"] == stored
    assert registration.status == "active"
    assert flags(registration) == expected


def test_doubtful_input_is_protected_and_flagged(owner):
    fields = headend(owner="test", contact={"name": "A", "address": "B", "phone": "000-000-0000"})
    registration, _ = register(fields, by=owner)
    codes = [flag["code"] for flag in registration.record["flags"]]
    assert codes == ["placeholder_name", "unassigned_phone"]
    assert not is_free(HEADEND, 26)


def test_without_stations_eligibility_cannot_be_judged(stranger):
    with pytest.raises(MissingDataError):
        register(headend(), by=stranger)
