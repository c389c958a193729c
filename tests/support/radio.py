"""Build the PAWS (RFC 7545) requests that a radio sends, and read the replies."""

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
# The lower edge of each channel, from 47 CFR 73.603. It is written out here so that the tests do
# not depend on the product's own channel plan.
LOWER_MHZ = {2: 54, 5: 76, 6: 82} | {n: 132 + 6 * n for n in range(7, 14)}
LOWER_MHZ |= {n: 386 + 6 * n for n in range(14, 52)}


def descriptor(device_type="MODE_2", **changes):
    fields = {"serialNumber": "A7-4471", "fccId": FCC_IDS[device_type], "rulesetIds": [RULESET]}
    return fields | {"fccTvbdDeviceType": device_type} | changes


def point(at=MAST, **ellipse):
    return {"point": {"center": at._asdict(), **ellipse}}


def request(method, device_type="MODE_2", at=MAST, **params):
    """Return a JSON-RPC request. A parameter that is given as None is left out."""
    usual = {"type": TYPES[method], "version": "1.0", "deviceDesc": descriptor(device_type)}
    params = usual | {"location": point(at)} | params
    sent = {name: value for name, value in params.items() if value is not None}
    return {"jsonrpc": "2.0", "method": f"spectrum.paws.{method}", "params": sent, "id": "r1"}


def registration(at=MAST, height=12, **params):
    usual = {"deviceOwner": OWNER, "antenna": {"height": height, "heightType": "AGL"}}
    return request("register", "FIXED", at, **usual | params)


def complete(method, device_type="MODE_2", **params):
    """Return a request that has the required parameters of every method."""
    more = {"locations": [point()], "spectra": [], "deviceDescs": [descriptor(device_type)]}
    return request(method, device_type, **more | params)


def for_mode1(master, at, **params):
    """Return the request that a master device makes on behalf of a Mode I device."""
    served = {"masterDeviceDesc": descriptor(master), "masterDeviceLocation": point(at)}
    return request("getSpectrum", "MODE_1", **{"location": None} | served | params)


def send(client, message, url="/paws", **extra):
    """Post a message with a Django test client, and return the parsed reply."""
    body = message if isinstance(message, str | bytes) else json.dumps(message)
    reply = client.generic("POST", url, body, content_type="", **extra)
    assert reply.status_code == 200
    # `int` raises on NaN and Infinity, which are not valid JSON.
    return json.loads(reply.content, parse_constant=int)


def code(reply):
    """Return the reply's error code, or None if it is not an error."""
    return reply["error"]["code"] if "error" in reply else None


def _channels_offered(schedule):
    """Yield each channel in one spectrum schedule, with its power limit in dBm."""
    for spectrum in schedule["spectra"]:
        for profile in spectrum["profiles"]:
            for left, right in pairwise(profile):
                for channel, mhz in LOWER_MHZ.items():
                    if left["hz"] <= mhz * 1e6 < right["hz"]:
                        assert left["dbm"] == right["dbm"]
                        yield channel, left["dbm"]


def spans(specs):
    """Return each channel's list of [start, end, dBm], joining spans that touch at one power."""
    (spec,) = specs
    by_channel = {}
    for schedule in spec["spectrumSchedules"]:
        start, end = map(datetime.fromisoformat, schedule["eventTime"].values())
        for channel, dbm in _channels_offered(schedule):
            found = by_channel.setdefault(channel, [])
            if found and found[-1][1:] == [start, dbm]:
                found[-1][1] = end
            else:
                found.append([start, end, dbm])
    return by_channel


def powers(reply):
    """Return the power limit in dBm of each offered channel's first span."""
    by_channel = spans(reply["result"]["spectrumSpecs"])
    return {channel: found[0][2] for channel, found in by_channel.items()}
