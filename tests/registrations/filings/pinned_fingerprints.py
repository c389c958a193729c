"""Inputs of every kind, and the fingerprints that release 0.1.0 computed for them.

Never edit a hash or its input. The inputs are spelled out so that no test helper can change them.
"""


def _at(latitude, longitude):
    return {"latitude": latitude, "longitude": longitude}


_PERSON = {"name": "Renée Ames", "address": "1 Elm Street, Hays, KS 67601", "phone": "785-555-0100"}
_WITHOUT_EMAIL = {"owner": "Prairie Cable", "contact": _PERSON}
_BLANK_EMAIL = {"owner": "Prairie Cable", "contact": _PERSON | {"email": ""}}
_WITH_EMAIL = {
    "owner": "Prairie Cable",
    "contact": _PERSON | {"email": "noc@example.org", "phone": "(785) 555-0100 ext. 12"},
}
_RECEPTION = {"location": _at(39.5191, -98.5001), "received_call_sign": "waaa", "channel": 26}
_HEADEND = {"kind": "mvpd_receive_site", **_WITHOUT_EMAIL, **_RECEPTION}
_TRANSLATOR = _HEADEND | {"kind": "translator_receive_site", "call_sign": "k10zz"}
_WAIVER = {
    "location": _at(40.1491, -98.5001),
    "waiver": {"commenced": "2027-01-01", "justification": "No other signal reaches us."},
}
_POINT = _at(37.1486, -98.5001)
_SQUARE = [_POINT, _at(37.1496, -98.5001), _at(37.1496, -98.5011), _at(37.1486, -98.5011)]
_OCTAGON = [
    _at(37.1486 + north, -98.5001 + east)
    for north, east in [(0, 1), (0, 2), (1, 3), (2, 3), (3, 2), (3, 1), (2, 0), (1, 0)]
]
_ONCE = {"start": "2027-02-20T19:00", "end": "2027-02-20T22:00"}
_REPEAT = _ONCE | {"rrule": "FREQ=DAILY;COUNT=5", "exdates": ["2027-02-22"]}
_SITE = {**_WITHOUT_EMAIL, "points": [_POINT], "channels": [31, 30], "schedule": [_ONCE]}
_EMPTY = _BLANK_EMAIL | {"quadrilaterals": [], "schedule": [_ONCE | {"rrule": "", "exdates": []}]}
_FULL = _WITH_EMAIL | {"points": None, "quadrilaterals": [_SQUARE], "schedule": [_REPEAT]}
_MICROPHONES = {"kind": "licensed_lpas", **_SITE, "call_sign": "WAAA"}
_VENUE = {
    "kind": "event_venue",
    **_SITE,
    "venue": "Prairie Playhouse",
    "microphones": {"30": 6, "31": 8, "36": 8, "38": 8},
    "certified": True,
}
_LINK = {
    "kind": "temporary_bas",
    **_WITHOUT_EMAIL,
    "call_sign": "WAAA",
    "location": _POINT,
    "transmitter": _at(37.1486, -98.4401),
    "channel": 30,
    "schedule": [_ONCE | {"rrule": None}],
}

INPUTS = {
    "headend": _HEADEND,
    "headend, blanks": _HEADEND | _BLANK_EMAIL | {"waiver": None},
    "headend, waiver": _HEADEND | _WITH_EMAIL | _WAIVER,
    "translator": _TRANSLATOR,
    "translator, waiver": _TRANSLATOR | _WAIVER,
    "microphones": _MICROPHONES,
    "microphones, blanks": _MICROPHONES | _EMPTY | {"venue": ""},
    "microphones, all options": _MICROPHONES | _FULL | {"venue": "Main stage"},
    "venue": _VENUE,
    "venue, blanks": _VENUE | _EMPTY | {"signer": ""},
    "venue, all options": _VENUE | _FULL | {"signer": "Lee Park"},
    "link": _LINK,
    "link, repeating": _LINK | {"schedule": [_REPEAT]},
    "device": {
        "kind": "fixed_device",
        **_WITH_EMAIL,
        "fcc_id": "2test-fixed",
        "serial_number": "a7-4471",
        "location": _POINT,
        "height_m": 0,
    },
    "telemetry": {
        "kind": "wmts",
        **_WITH_EMAIL,
        "facility": "Prairie Hospital",
        "facility_address": "2 Elm Street, Hays, KS",
        "perimeter": _SQUARE,
    },
    "600 MHz": {
        "kind": "licensee_600mhz",
        **_WITHOUT_EMAIL,
        "call_sign": "WQZZ100",
        "blocks": ["C", "A"],
        "commenced": "2019-08-17",
        "perimeter": _OCTAGON,
    },
}

RELEASE_0_1_0 = {
    "headend": "381d8052bf55c40f21e8f17bce8039d09b4fb89f9c0ee6129add3ecf0db36725",
    "headend, blanks": "381d8052bf55c40f21e8f17bce8039d09b4fb89f9c0ee6129add3ecf0db36725",
    "headend, waiver": "012be111612ddd11d76454add7fa9fb953c0beb4cce661e72a79d0766df6c0ea",
    "translator": "631848ac933ef235e894367ff304778ca249b3d831f5a6beb6e6a3be0d0db249",
    "translator, waiver": "1dcd2f510aecc8620c1b7f36d40ff1c93438ca0b8743dacbb4418229efdca9d7",
    "microphones": "aedaec07edf2d2f15a14ae4167a2137c5feac9319ea39faa3bc481e45f0010e4",
    "microphones, blanks": "aedaec07edf2d2f15a14ae4167a2137c5feac9319ea39faa3bc481e45f0010e4",
    "microphones, all options": "bf01e0c95c7d9c9718beb3961350ad17f95d9897a1b49076286fe04cc4d0ee15",
    "venue": "3db0f75f4eb7c57eb43d79176d57287c356a6a6f13ee1f0d7da9251b338a010c",
    "venue, blanks": "3db0f75f4eb7c57eb43d79176d57287c356a6a6f13ee1f0d7da9251b338a010c",
    "venue, all options": "d28572c91244e1f397cc292f74c89fe90058ebf295f504ccbce405557c2dc774",
    "link": "2de030579d20be27c5474dbc841c0e8acd03cc68f1c876ece5eaa5e3f7549652",
    "link, repeating": "d62c4b963bf2f61f06d0ebf924b7e0fa4e175cc1ee7b58e28a8d7085519e9f0b",
    "device": "759fdd8d8966c89cccc1abeef8a4a5eb56b75972f266e8332244eb990dc63e61",
    "telemetry": "ffb6e471bd9bc1a93086f855009fcd5513a0764134158b07455725f54e9a837e",
    "600 MHz": "667f7cf723fd366605df30125146bbd75b618cd9d3e1a9c7445517cbb3aff575",
}
