"""A white-space radio, as far as PAWS goes."""

import json
from datetime import datetime
from itertools import pairwise

from tests.support.world import FCC_IDS, MAST

RULESET = "FccTvBandWhiteSpace-2010"
TYPES = {
    "init": "INIT_REQ",
    "register": "REGISTRATION_REQ",
    "getSpectrum": "AVAIL_SPECTRUM_REQ",
    "getSpectrumBatch": "AVAIL_SPECTRUM_BATCH_REQ",
    "notifySpectrumUse": "SPECTRUM_USE_NOTIFY",
    "verifyDevice": "DEV_VALID_REQ",
}
OWNER = {
    "owner": ["vcard", [["version", {}, "text", "4.0"], ["fn", {}, "text", "Prairie Wireless"]]],
    "operator": [
        "vcard",
        [
            ["fn", {}, "text", "Network engineer"],
            ["adr", {}, "text", ["", "", "1 Example Street", "Hays", "KS", "67601", "USA"]],
            ["tel", {}, "uri", "tel:+1-785-555-0100"],
            ["email", {}, "text", "noc@example.org"],
        ],
    ],
}
# 47 CFR 73.603, written out apart from the product's own plan.
LOWER_MHZ = {2: 54, 5: 76, 6: 82} | {n: 132 + 6 * n for n in range(7, 14)}
LOWER_MHZ |= {n: 386 + 6 * n for n in range(14, 52)}


def descriptor(device_type="MODE_2", **changes):
    fields = {"serialNumber": "A7-4471", "fccId": FCC_IDS[device_type], "rulesetIds": [RULESET]}
    return fields | {"fccTvbdDeviceType": device_type} | changes


def point(at=MAST, **ellipse):
    return {"point": {"center": at._asdict(), **ellipse}}


def request(method, device_type="MODE_2", at=MAST, **params):
    """A parameter given as None is left out."""
    usual = {"type": TYPES[method], "version": "1.0", "deviceDesc": descriptor(device_type)}
    params = usual | {"location": point(at)} | params
    sent = {name: value for name, value in params.items() if value is not None}
    return {"jsonrpc": "2.0", "method": f"spectrum.paws.{method}", "params": sent, "id": "r1"}


def registration(at=MAST, height=12, **params):
    usual = {"deviceOwner": OWNER, "antenna": {"height": height, "heightType": "AGL"}}
    return request("register", "FIXED", at, **usual | params)


def complete(method, device_type="MODE_2", **params):
    """With all that any method needs."""
    more = {"locations": [point()], "spectra": [], "deviceDescs": [descriptor(device_type)]}
    return request(method, device_type, **more | params)


def for_mode1(master, at, **params):
    served = {"masterDeviceDesc": descriptor(master), "masterDeviceLocation": point(at)}
    return request("getSpectrum", "MODE_1", **{"location": None} | served | params)


def send(client, message, url="/paws", **extra):
    body = message if isinstance(message, str | bytes) else json.dumps(message)
    reply = client.generic("POST", url, body, content_type="", **extra)
    assert reply.status_code == 200
    return json.loads(reply.content, parse_constant=int)


def code(reply):
    return reply["error"]["code"] if "error" in reply else None


def spans(specs):
    """By channel, each [start, end, dBm], with spans that touch joined."""
    (spec,) = specs
    found = {}
    for schedule in spec["spectrumSchedules"]:
        start, end = map(datetime.fromisoformat, schedule["eventTime"].values())
        profiles = [profile for each in schedule["spectra"] for profile in each["profiles"]]
        for left, right in (pair for profile in profiles for pair in pairwise(profile)):
            for channel, mhz in LOWER_MHZ.items():
                if left["hz"] <= mhz * 1e6 < right["hz"]:
                    assert left["dbm"] == right["dbm"]
                    its = found.setdefault(channel, [])
                    if its and its[-1][1:] == [start, left["dbm"]]:
                        its[-1][1] = end
                    else:
                        its.append([start, end, left["dbm"]])
    return found


def powers(reply):
    return {channel: its[0][2] for channel, its in spans(reply["result"]["spectrumSpecs"]).items()}
