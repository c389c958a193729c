import copy
import json
import re
from datetime import timedelta
from functools import partial

import pytest
from django.test import Client

from protection.geodesy import Position
from registrations.accounts.api_keys import issue_key
from registrations.filings.models import Registration
from registrations.filings.services.owner import register
from tests.support.fcc_files import authorization, load, write_eas
from tests.support.radio import (
    OWNER,
    RULESET,
    TYPES,
    code,
    complete,
    descriptor,
    for_mode1,
    point,
    powers,
    registration,
    request,
    send,
    spans,
)
from tests.support.world import CONTOUR_KM, FCC_IDS, MAST, NOW, THEATRE, TOWER, away, microphones

TORONTO = Position(43.65, -79.38)


def test_init_gives_the_ruleset_with_the_rfcs_types(ask):
    info = {"authority": "us", "rulesetId": RULESET}
    info |= {"maxLocationChange": 100.0, "maxPollingSecs": 86400}
    result = {"type": "INIT_RESP", "version": "1.0", "rulesetInfos": [info]}
    expected = {"jsonrpc": "2.0", "result": result, "id": "r1"}
    assert json.dumps(ask(request("init"))) == json.dumps(expected)


def test_a_profile_steps_where_the_power_changes_and_breaks_at_a_closed_channel(ask):
    tunable = {"frequencyRanges": [{"startHz": 5.24e8, "stopHz": 5.61e8}]}
    reply = ask(request("getSpectrum", at=TOWER, capabilities=tunable))["result"]
    ((spectrum,),) = (each["spectra"] for each in reply["spectrumSpecs"][0]["spectrumSchedules"])
    profiles = [[(p["hz"] / 1e6, p["dbm"]) for p in each] for each in spectrum["profiles"]]
    assert profiles == [
        [(524, 20), (536, 20), (536, 16), (542, 16)],
        [(548, 16), (554, 16), (554, 20), (560, 20)],
    ]
    assert reply["deviceDesc"] == descriptor()
    assert reply["timestamp"] == "2027-01-11T12:00:00Z"
    assert re.findall(r'"(\w+)": \d+[,}]', json.dumps(reply)) == ["maxPollingSecs"]


def test_the_schedule_covers_48_hours_around_a_shows_times(ask, owner):
    register(microphones(), by=owner)
    found = spans(ask(request("getSpectrum", at=THEATRE))["result"]["spectrumSpecs"])

    def free_hours(channel):
        hour = timedelta(hours=1)
        return [((start - NOW) / hour, (end - NOW) / hour) for start, end, _ in found[channel]]

    assert free_hours(29) == [(0, 48)]
    assert free_hours(30) == [(0, 13), (16, 37), (40, 48)]


@pytest.mark.parametrize(("uncertainty_m", "free"), [(50, True), (540, True), (560, False)])
def test_uncertainty_beyond_50_m_widens_the_separation(ask, uncertainty_m, free):
    location = point(away(CONTOUR_KM + 6.5), semiMajorAxis=uncertainty_m, semiMinorAxis=5)
    assert (26 in powers(ask(request("getSpectrum", location=location)))) == free


@pytest.mark.parametrize("method", TYPES)
def test_an_uncertified_or_revoked_id_gets_nothing_from_any_method(ask, tmp_path, method):
    def refused(**changes):
        unknown = descriptor(**changes)
        reply = ask(complete(method, deviceDesc=unknown, deviceDescs=[unknown]))
        if method == "verifyDevice":
            return not reply["result"]["deviceValidities"][0]["isValid"]
        assert code(reply) in (None, -301)
        return code(reply) == -301

    assert not refused()
    assert refused(fccId="YYY")
    # This ID is certified, but not as the Mode II device that the request describes.
    assert refused(fccId=FCC_IDS["FIXED"])
    load(write_eas(tmp_path / "new.json", authorization(FCC_IDS["MODE_2"], "WG2", "RV")))
    assert refused()


def test_a_mode_1_device_gets_a_portable_masters_own_list(ask):
    own = powers(ask(request("getSpectrum", at=TOWER)))
    assert powers(ask(for_mode1("MODE_2", TOWER, location=point()))) == own


def test_a_mode_1_device_with_a_fixed_master_also_gets_adjacent_channels_at_40_mw(ask):
    at = away(CONTOUR_KM + 0.5)
    ask(registration(at))
    masters = powers(ask(request("getSpectrum", "FIXED", at)))
    expected = {channel: 20 for channel in masters if channel >= 21} | {25: 16, 27: 16}
    assert {25, 26, 27}.isdisjoint(masters)
    assert powers(ask(for_mode1("FIXED", at))) == expected


def test_a_mode_1_device_with_a_fixed_master_keeps_the_masters_distances(ask, owner):
    at = away(CONTOUR_KM + 10)
    always = [{"start": "2027-01-11T00:00", "end": "2027-01-20T00:00"}]
    register(microphones(points=[away(0.9, start=at)._asdict()], schedule=always), by=owner)
    ask(registration(at))
    assert {26, 30} <= powers(ask(for_mode1("MODE_2", at))).keys()
    assert {26, 30}.isdisjoint(powers(ask(for_mode1("FIXED", at))))


def test_a_batch_leaves_out_places_abroad_unless_all_are(ask):
    locations = [point(TORONTO), point(TOWER), point()]
    found = ask(complete("getSpectrumBatch", locations=locations))["result"]["geoSpectrumSpecs"]
    assert [each["location"] for each in found] == [point(TOWER), point()]
    assert 26 not in spans(found[0]["spectrumSpecs"])
    assert 26 in spans(found[1]["spectrumSpecs"])
    assert code(ask(complete("getSpectrumBatch", locations=locations[:1]))) == -104


def test_a_batch_is_answered_for_its_first_100_locations_with_an_integer_confidence(ask):
    locations = [point() | {"confidence": 95.0}] * 100 + ["never read"]
    found = ask(complete("getSpectrumBatch", locations=locations))["result"]["geoSpectrumSpecs"]
    assert len(found) == 100
    assert json.dumps(found[0]["location"]["confidence"]) == "95"


def test_a_mode_1_device_abroad_is_refused_and_its_batch_names_its_masters_place(ask):
    assert code(ask(for_mode1("MODE_2", TOWER, location=point(TORONTO)))) == -104
    served = {"masterDeviceDesc": descriptor("MODE_2"), "masterDeviceLocation": point(TOWER)}
    batch = partial(request, "getSpectrumBatch", "MODE_1", **served)
    assert code(ask(batch(locations=[point(TORONTO)]))) == -104
    (found,) = ask(batch(locations=[point(), point(THEATRE)]))["result"]["geoSpectrumSpecs"]
    assert found["location"] == point(TOWER)
    assert 26 not in spans(found["spectrumSpecs"])


def test_each_descriptor_is_verified_and_echoed_whole_though_others_are_bad(ask):
    nested = descriptor("MODE_1", vendor={"radios": [{"band": "UHF"}]})
    sent = [{"serialNumber": "1"}, nested, descriptor(fccTvbdDeviceType="MODE_9"), None, "text"]
    found = ask(request("verifyDevice", deviceDescs=sent))["result"]["deviceValidities"]
    assert [each["deviceDesc"] for each in found] == sent
    assert [each["isValid"] for each in found] == [False, True, False, False, False]
    assert "fccId" in found[0]["reason"]
    own = descriptor(vendor={"radios": []})
    assert ask(request("getSpectrum", deviceDesc=own))["result"]["deviceDesc"] == own


@pytest.mark.parametrize(
    ("message", "parameter"),
    [
        (registration(height=31), "antenna.height"),
        (
            registration(deviceOwner=json.dumps(OWNER).replace("noc@", "")),
            "deviceOwner.operator.email",
        ),
        (
            registration(deviceOwner=json.dumps(OWNER).replace("Prairie", "P" * 999)),
            "deviceOwner.owner.fn",
        ),
    ],
)
def test_a_refused_registration_names_the_rfcs_parameter(ask, message, parameter):
    error = ask(message)["error"]
    assert error["data"]["parameters"] == [parameter]
    assert error["message"].startswith(parameter)


def test_the_path_may_end_in_a_slash(ask):
    assert code(ask(request("init"), "/paws/")) is None


@pytest.mark.parametrize("method", TYPES)
def test_a_move_is_announced_before_it_and_for_90_days_after(ask, settings, method):
    def announced():
        change = ask(complete(method))["result"].get("databaseChange")
        return change and [each["uri"] for each in change["databases"]]

    assert announced() is None
    settings.TVWS_NEXT_URL = "https://new.example"
    assert announced() == ["https://new.example/paws"]
    settings.TVWS_NEXT_URL = ""
    settings.TVWS_MOVED = (NOW - timedelta(days=89)).isoformat()
    assert announced() == [f"{settings.TVWS_URL}/paws"]
    settings.TVWS_MOVED = (NOW - timedelta(days=90)).isoformat()
    assert announced() is None


def descriptor_without(name):
    return {key: value for key, value in descriptor().items() if key != name}


def operator_without(name):
    return OWNER | {"operator": ["vcard", [row for row in OWNER["operator"][1] if row[0] != name]]}


@pytest.mark.parametrize(
    ("message", "parameters"),
    [
        (request("init", location=None, deviceDesc=None), ["deviceDesc", "location"]),
        (request("getSpectrum", location=None), ["location"]),
        (request("getSpectrum", location={"point": {}}), ["location.point.center"]),
        *(
            (request("getSpectrum", deviceDesc=descriptor_without(name)), [f"deviceDesc.{name}"])
            for name in ("fccId", "serialNumber", "fccTvbdDeviceType")
        ),
        (request("getSpectrum", "MODE_1"), ["masterDeviceDesc", "masterDeviceLocation"]),
        (request("getSpectrumBatch", locations=[]), ["locations"]),
        (request("notifySpectrumUse"), ["spectra"]),
        (request("verifyDevice"), ["deviceDescs"]),
        (registration(antenna=None), ["antenna.height"]),
        (registration(deviceOwner=None), ["deviceOwner"]),
        (registration(deviceOwner={"owner": OWNER["owner"]}), ["deviceOwner.operator"]),
        (registration(deviceOwner=operator_without("email")), ["deviceOwner.operator.email"]),
    ],
)
def test_missing_parameters_are_named(ask, message, parameters):
    error = ask(message)["error"]
    assert error["code"] == -201
    assert error["data"]["parameters"] == parameters


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        *((broken, -32700) for broken in ("", "{", b"\xff\xfe{", "[" * 100_000, "9" * 5000)),
        *((wrong, -32600) for wrong in ("7", "null", [], [request("init")] * 21, {"id": {}})),
        (" " * 1_000_001, -32600),
        (request("init") | {"jsonrpc": "1.0"}, -32600),
        (request("init") | {"method": "spectrum.paws.other"}, -32601),
        (request("init") | {"params": []}, -32602),
        (request("init", version="2.0"), -101),
        (request("init", deviceDesc={"rulesetIds": ["ETSI-EN-301-598-1.1.1"]}), -102),
        (request("getSpectrum", location={"region": {"exterior": []}}), -103),
        *((request(method, at=TORONTO), -104) for method in ("init", "register", "getSpectrum")),
        (registration(TORONTO), -104),
        (request("init", type="AVAIL_SPECTRUM_REQ"), -202),
        *(
            (request("getSpectrum", at=Position(latitude, -98)), -202)
            for latitude in (float("nan"), float("inf"), "NaN", 91, True, [], "north", 10**400)
        ),
        (request("getSpectrum", location=point(semiMajorAxis=1e9)), -202),
        (request("verifyDevice", deviceDescs=[descriptor()] * 101), -202),
        (registration(height=-3), -202),
        (registration(deviceOwner={"owner": "Somebody"}), -202),
        (for_mode1("MODE_2", MAST, deviceDesc=descriptor("MODE_1", fccId="ABC1")), -301),
        (for_mode1("MODE_2", MAST, masterDeviceDesc=descriptor(fccId="ABC1")), -301),
        (for_mode1("MODE_1", MAST), -301),
        (for_mode1("FIXED", MAST), -302),
    ],
    ids=lambda value: str(value)[:12],
)
def test_each_fault_has_its_code(ask, message, expected):
    assert code(ask(message)) == expected


def paths(value, path=()):
    """Yield the keys that lead to each part of a JSON value."""
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from paths(value[key], (*path, key))


@pytest.mark.parametrize("method", TYPES)
@pytest.mark.exhaustive
def test_a_wrong_value_anywhere_never_causes_an_internal_error(ask, method):
    extras = {"antenna": {"height": 5, "heightType": "AGL"}, "masterDeviceDesc": descriptor()}
    extras |= {"capabilities": {"frequencyRanges": [{"startHz": 1, "stopHz": 1e9}]}}
    if method == "register":
        extras = {"antenna": extras["antenna"], "deviceOwner": OWNER}
    whole = complete(method, "FIXED" if method == "register" else "MODE_2", **extras)
    assert code(ask(whole)) is None
    for *parents, last in filter(None, paths(whole)):
        for wrong in (None, True, -1e308, float("nan"), "", "\0\ud800", [[]], {"a": {}}):
            message = copy.deepcopy(whole)
            holder = message
            for key in parents:
                holder = holder[key]
            holder[last] = wrong
            assert code(ask(message)) != -32603, (parents, last, wrong)


def test_the_habits_of_real_clients_are_understood(ask):
    message = registration(
        location={"point": {"center": {name: str(v) for name, v in MAST._asdict().items()}}},
        deviceOwner=None,
        owner={name: json.dumps(card) for name, card in OWNER.items()},
        antenna=None,
        antennaCharacteristics={"height": "10.2"},
        vendorExtra={"anything": 1},
    )
    assert ask(message | {"id": 7})["id"] == 7
    assert Registration.objects.get().record["height_m"] == 10.2


def test_the_key_is_required_and_may_be_in_any_of_five_places(owner, certified):
    key = issue_key(owner, "radio")
    client = Client(enforce_csrf_checks=True)
    init = request("init")
    replies = [
        send(client, init, headers={"Authorization": f"Bearer {key}"}),
        *(send(client, init, f"/paws?{name}={key}") for name in ("token", "key")),
        *(send(client, request("init", **{name: key})) for name in ("key", "apiKey")),
    ]
    assert [code(reply) for reply in replies] == [None] * 5
    assert code(send(client, init, "/paws?key=wrong")) == -301
    client.force_login(owner)
    assert code(send(client, init)) == -301


def test_each_request_of_a_json_rpc_batch_has_its_own_reply(ask):
    replies = ask([request("init"), 3, request("init", at=TORONTO) | {"id": "r2"}])
    assert [each["id"] for each in replies] == ["r1", None, "r2"]
    assert [code(each) for each in replies] == [None, -32600, -104]


@pytest.mark.parametrize(
    ("extra", "status"),
    [
        ({"REMOTE_ADDR": "192.0.2.7"}, 403),
        ({"REMOTE_ADDR": "192.0.2.7", "HTTP_X_FORWARDED_PROTO": "https"}, 403),
        ({"HTTP_X_FORWARDED_FOR": "192.0.2.7"}, 403),
        ({"REMOTE_ADDR": "192.0.2.7", "secure": True}, 200),
    ],
)
def test_plain_http_is_for_loopback_only(owner, certified, client_of, extra, status):
    reply = client_of(owner).post("/paws", request("init"), "application/json", **extra)
    assert reply.status_code == status
    assert ("result" in reply.json()) == (status == 200)


def test_the_rfcs_own_examples_work_with_a_certified_id(ask, data):
    text = (data.parent / "formats/rfc7545.txt").read_text()
    text = re.sub(r"(?m)^(Chen, et al|RFC 7545 ).*$|\f", "", text)
    decode = json.JSONDecoder().raw_decode
    starts = re.finditer(r'\{\s*"jsonrpc": "2.0",\s*"method": "spectrum.paws.(init|getS)', text)
    init, get_spectrum = (decode(text, found.start())[0] for found in starts)
    card = decode(text, text.index("{", text.index('"deviceOwner": {')))[0]
    for message in (init, get_spectrum):
        message["params"]["deviceDesc"] |= {"fccId": FCC_IDS["FIXED"], "fccTvbdDeviceType": "FIXED"}
    get_spectrum["params"]["owner"] = card
    assert ask(init)["result"]["type"] == "INIT_RESP"
    assert powers(ask(get_spectrum))[21] == 36
