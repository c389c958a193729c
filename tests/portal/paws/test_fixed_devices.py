import json
import time
from functools import partial

import numpy as np
import pytest
from django.test import Client

from portal.server.fast_lane import ARRIVED
from protection.geodesy import Position
from registrations.accounts import transfers
from registrations.accounts.api_keys import issue_key
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register, withdraw
from registrations.filings.services.review import review
from registrations.filings.statuses import Transition
from registrations.usage.models import ReportedHeight
from tests.support.fcc_files import load
from tests.support.radio import (
    OWNER,
    code,
    complete,
    descriptor,
    for_mode1,
    point,
    powers,
    registration,
    request,
    send,
)
from tests.support.world import (
    CONTOUR_KM,
    GROUND_M,
    MAST,
    away,
    contact,
    fixed_device,
    write_geotiff,
)


def test_a_fixed_device_registers_and_then_gets_channels_within_50_m(ask):
    assert code(ask(request("getSpectrum", "FIXED"))) == -302
    assert ask(registration())["result"]["type"] == "REGISTRATION_RESP"
    record = Registration.objects.get().record
    assert record["owner"] == "Prairie Wireless"
    assert record["height_m"] == 12
    assert record["flags"] == []
    assert record["contact"] == {
        "name": "Network engineer",
        "address": "1 Example Street, Hays, KS 67601, USA",
        "phone": "+1-785-555-0100",
        "email": "noc@example.org",
    }
    assert powers(ask(request("getSpectrum", "FIXED", away(0.049, start=MAST))))[2] == 36
    moved = away(0.051, start=MAST)
    for method in ("getSpectrum", "notifySpectrumUse"):
        assert code(ask(request(method, "FIXED", moved, spectra=[]))) == -302
    batch = complete("getSpectrumBatch", "FIXED", locations=[point(), point(moved)])
    assert code(ask(batch)) == -302
    ask(registration(moved))
    assert code(ask(request("getSpectrum", "FIXED", moved))) is None


def test_an_owner_in_a_request_for_spectrum_registers_once(ask):
    for km in (0, 0.02):
        at = away(km, start=MAST)
        assert powers(ask(request("getSpectrum", "FIXED", at, owner=OWNER, antenna={"height": 9})))
    assert Registration.objects.get().record["version"] == 1


def test_with_an_owner_a_new_height_or_owner_amends_the_record(ask):
    def report(height, owner=OWNER):
        at = away(0.02, start=MAST)
        assert (
            code(ask(request("getSpectrum", "FIXED", at, owner=owner, antenna={"height": height})))
            is None
        )
        record = Registration.objects.get().record
        assert record["location"] == MAST._asdict()
        return record["version"], record["height_m"], record["owner"]

    ask(registration(height=9))
    assert report(9.2) == (1, 9, "Prairie Wireless")
    assert report(20) == (2, 20, "Prairie Wireless")
    assert report(20, json.dumps(OWNER).replace("Prairie", "Plains")) == (3, 20, "Plains Wireless")
    # Details that cannot be registered neither change the record nor stop the device.
    assert report(20, json.dumps(OWNER).replace("noc@", "")) == (3, 20, "Plains Wireless")
    assert report(20, "no card") == (3, 20, "Plains Wireless")
    assert report(31) == (4, 20, "Prairie Wireless")


@pytest.mark.parametrize("card", [None, OWNER], ids=["alone", "with its owner"])
def test_mode_1_devices_get_the_list_for_the_greatest_height_reported_there(ask, card):
    at = away(CONTOUR_KM + 10)
    ask(registration(at, height=9))
    assert 26 in powers(ask(for_mode1("FIXED", at)))
    for height in (10, 2):
        ask(request("getSpectrum", "FIXED", at, owner=card, antenna={"height": height}))
        assert 26 not in powers(ask(for_mode1("FIXED", at)))
    ask(request("getSpectrum", "FIXED", at, owner=card, antenna={"height": 31}))
    assert powers(ask(for_mode1("FIXED", at))) == {}
    elsewhere = away(0.1, 0, at)
    ask(registration(elsewhere, height=9))
    assert 26 in powers(ask(for_mode1("FIXED", elsewhere)))


@pytest.mark.parametrize("antenna", [{"height": 25}, {"height": 9, "heightUncertainty": 10}])
def test_the_height_at_registration_outlasts_an_amendment(ask, owner, antenna):
    at = away(CONTOUR_KM + 10)
    ask(registration(at, antenna=antenna))
    amend(Registration.objects.get().id, {"height_m": 8}, by=owner)
    assert 26 not in powers(ask(for_mode1("FIXED", at)))


def test_a_refused_request_leaves_the_record_as_it_was(ask):
    ask(registration(height=9))
    moved = away(5, start=MAST)
    sent = {"owner": OWNER, "antenna": {"height": 20}}
    for locations in ([point(moved), point()], [point(), point(moved)]):
        assert code(ask(complete("getSpectrumBatch", "FIXED", locations=locations, **sent))) == -302
    assert code(ask(request("getSpectrum", "FIXED", Position(45, -110), **sent))) == -32000
    assert Registration.objects.get().record["version"] == 1
    assert not ReportedHeight.objects.exists()


def test_a_device_belongs_to_one_organisation_and_stops_when_withdrawn(
    ask, owner, stranger, client_of
):
    device = register(fixed_device(), by=owner).registration
    for message in (registration(), request("getSpectrum", "FIXED", owner=OWNER)):
        assert code(send(client_of(stranger), message)) == -301
    assert powers(ask(request("getSpectrum", "FIXED")))
    withdraw(device.id, by=owner)
    assert code(ask(request("getSpectrum", "FIXED"))) == -302


def test_a_removed_device_that_registers_again_is_held_until_approved(ask, owner, operator):
    sent = fixed_device(serial_number="unknown")
    message = request("getSpectrum", deviceDesc=descriptor("FIXED", serialNumber="unknown"))
    first = register(sent, by=owner).registration
    assert powers(ask(message))
    review(first.id, Transition.REMOVE, version=1, by=operator, reason="It has no serial number.")
    assert code(ask(message)) == -302
    device = register(sent, by=owner).registration
    assert f"{device.id} is held" in ask(message)["error"]["message"]
    review(device.id, Transition.APPROVE, version=1, by=operator)
    assert powers(ask(message))


def test_a_device_that_is_handed_over_answers_to_its_new_owners_key(
    ask, owner, stranger, client_of
):
    device = register(fixed_device(), by=owner).registration
    message = request("getSpectrum", "FIXED")
    ask_as_stranger = partial(send, client_of(stranger))
    assert code(ask(message)) is None
    assert code(ask_as_stranger(message)) == -301
    offer = transfers.offer([device.id], stranger.email, by=owner)
    transfers.accept(offer.pk, contact(), by=stranger)
    assert code(ask(message)) == -301
    assert code(ask_as_stranger(message)) is None


def test_a_call_in_a_batch_sees_what_an_earlier_one_registered(ask):
    batch = [registration(), request("getSpectrum", "FIXED")]
    assert list(map(code, ask(batch, **{ARRIVED: time.monotonic()}))) == [None, None]


@pytest.mark.parametrize(
    ("registered_m", "antenna", "free"),
    [
        (9, None, True),
        (9, {"height": 10}, False),
        (10, {"height": 2}, False),
        (9, {"height": 9, "heightUncertainty": 40}, False),
        (9, {"height": GROUND_M + 9, "heightType": "AMSL"}, True),
        (9, {"height": GROUND_M + 11, "heightType": "AMSL"}, False),
    ],
)
def test_the_higher_of_the_stated_and_registered_heights_counts(ask, registered_m, antenna, free):
    at = away(CONTOUR_KM + 10)
    ask(registration(at, registered_m))
    found = powers(ask(request("getSpectrum", "FIXED", at, antenna=antenna)))
    assert (26 in found) == free
    assert 30 in found


def test_an_antenna_below_the_ground_is_refused_with_its_depth(ask):
    error = ask(registration(antenna={"height": GROUND_M - 2, "heightType": "AMSL"}))["error"]
    assert error["code"] == -202
    assert error["message"].startswith("antenna.height is 2.0 m below the ground")


def test_a_usual_request_makes_one_query(owner, certified, django_assert_num_queries, monkeypatch):
    # This client has no web session to look up, just as a device has none.
    ask = partial(send, Client(headers={"Authorization": f"Bearer {issue_key(owner, 'radio')}"}))
    ask(registration())
    message = request("getSpectrum", "FIXED", owner=OWNER, antenna={"height": 12})
    ask(message)
    # A real server saves its counts in batches, outside the request.
    monkeypatch.setattr("portal.paws.views.add_counts", lambda *_: None)
    with django_assert_num_queries(1):
        assert powers(ask(message))


def test_above_30_m_there_is_no_list(ask):
    assert code(ask(registration(height=30.5))) == -202
    ask(registration(height=30))
    assert powers(ask(request("getSpectrum", "FIXED", antenna={"height": 30})))
    reply = ask(request("getSpectrum", "FIXED", antenna={"height": 30.5}))
    assert powers(reply) == {}
    assert "limit is 30 m" in reply["result"]["spectrumSpecs"][0]["tvwsReason"]


@pytest.mark.parametrize(("hill_m", "served"), [(76, True), (77, False)])
def test_on_ground_above_76_m_there_is_no_list_for_a_master_or_its_mode_1_device(
    ask, tmp_path, hill_m, served
):
    corner = {"west": MAST.longitude - 0.01, "north": MAST.latitude + 0.01, "step": 0.002}
    load(write_geotiff(tmp_path / "hill.tif", np.full((10, 10), GROUND_M + hill_m, "i2"), **corner))
    ask(registration())
    for message in (request("getSpectrum", "FIXED"), for_mode1("FIXED", MAST)):
        assert bool(powers(ask(message))) == served


def test_without_terrain_a_fixed_device_is_told_why_it_gets_nothing(ask):
    at = Position(45, -110)
    ask(registration(at))
    error = ask(request("getSpectrum", "FIXED", at))["error"]
    assert error["code"] == -32000
    assert len(error["message"].encode()) == 128
    assert error["data"]["detail"].startswith("No terrain is loaded")
