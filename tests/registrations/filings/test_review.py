"""Flags on doubtful registrations, and the administrator's review of them."""

from datetime import timedelta

import pytest

from protection.geodesy import Position
from registrations.core.errors import ConflictError, ForbiddenError, InvalidError
from registrations.filings.selectors import awaiting_review
from registrations.filings.services.owner import amend, register, renew
from registrations.filings.services.review import review
from tests.support.answers import flags, is_free, mail_to
from tests.support.fcc_files import licence, load, write_uls
from tests.support.screening import prove
from tests.support.world import (
    MAST,
    THEATRE,
    away,
    contact,
    fixed_device,
    headend,
    microphones,
    temporary_link,
)

pytestmark = pytest.mark.usefixtures("certified")
LAKE_MICHIGAN = Position(43.5001, -87.0001)
CHICAGO_SHORE = Position(41.8918, -87.5981)
ALL_DAY = [{"start": "2027-01-11T00:00", "end": "2027-01-12T00:00"}]


def with_contact(**changes):
    return {"contact": contact()["contact"] | changes}


@pytest.mark.parametrize("kind", [headend, microphones, temporary_link, fixed_device])
@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"owner": "John Q. Public"}, ["placeholder_name"]),
        (with_contact(phone="(999) 999-9999"), ["unassigned_phone"]),
        (with_contact(address="1 Example St, Hays, KS 10001"), ["zip_mismatch"]),
    ],
)
def test_every_kind_is_checked_for_a_doubtful_contact(owner, kind, change, expected):
    registration = register(kind(**change), by=owner).registration
    assert registration.status == "active"
    assert flags(registration) == expected
    assert awaiting_review().count() == len(expected)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        *(({"owner": name}, ["placeholder_name"]) for name in ("Test User", "N/A", "xxx", "-")),
        *(({"owner": name}, []) for name in ("Test Valley Wireless", "Doe Run Radio", "電波")),
        *(
            ({"serial_number": serial}, ["placeholder_serial"])
            for serial in ("XXX", "test", "SN-0000", "12345678", "0", "9999", "n/a", "Serial")
        ),
        *(({"serial_number": serial}, []) for serial in ("40218877", "SN-0042", "00:1B:44:11")),
        (with_contact(address="9 Example St, Anytown, USA"), ["placeholder_address"]),
        (with_contact(address="Hays, Kansas 00000"), ["zip_mismatch"]),
        (with_contact(address="Charleston, West Virginia 25301-1234, USA"), []),
        (with_contact(address="12345 Example Road, Washington, D.C. 20554"), []),
        (with_contact(address="Example House, 10115 Berlin, Germany"), []),
        ({"at": LAKE_MICHIGAN}, ["open_water"]),
        ({"at": CHICAGO_SHORE}, []),
        ({"at": Position(52.8501, 173.2001)}, []),
    ],
)
def test_only_doubtful_names_serials_addresses_and_positions_are_flagged(owner, change, expected):
    assert flags(register(fixed_device(**change), by=owner).registration) == expected


def test_microphones_and_links_in_open_water_are_flagged(owner):
    far_end = away(5, start=LAKE_MICHIGAN)._asdict()
    link = temporary_link(location=LAKE_MICHIGAN._asdict(), transmitter=far_end)
    for fields in (microphones(points=[far_end]), link):
        assert flags(register(fields, by=owner).registration) == ["open_water"]


def test_an_approved_flag_is_not_raised_again_but_a_new_one_is(owner, operator):
    device = register(fixed_device(serial_number="0000"), by=owner).registration
    review(device.id, "approved", version=1, by=operator)
    register(fixed_device(serial_number="0000", height_m=9), by=owner)
    assert flags(device) == []
    amend(device.id, {"owner": "Test"}, by=owner)
    assert flags(device) == ["placeholder_name"]


def test_removal_needs_the_administrator_a_reason_and_the_version_seen(owner, operator):
    site = register(headend(owner="Test"), by=owner).registration
    with pytest.raises(ForbiddenError):
        review(site.id, "removed", version=1, by=owner, reason="Junk")
    with pytest.raises(ConflictError):
        review(site.id, "removed", version=2, by=operator, reason="Junk")
    with pytest.raises(InvalidError, match="reason"):
        review(site.id, "removed", version=1, by=operator)
    assert review(site.id, "removed", version=1, by=operator, reason="Junk").status == "removed"
    assert "The reason given: Junk" in mail_to(owner)[0]
    assert review(site.id, "restored", version=2, by=operator).status == "active"


def test_a_removed_device_that_registers_again_is_held(owner, operator):
    first = register(fixed_device(owner="Test"), by=owner).registration
    review(first.id, "removed", version=1, by=operator, reason="Junk")
    second = register(fixed_device(), by=owner).registration
    assert second.status == "held"
    assert flags(second) == ["removed_before"]
    assert register(fixed_device(height_m=5), by=owner).registration.status == "held"
    with pytest.raises(ConflictError, match=second.id):
        review(first.id, "restored", version=2, by=operator)


@pytest.fixture
def load_licences(owner, tmp_path):
    """Return a function that loads one active licence, one cancelled, and any more."""

    def load_file(*more):
        known = licence(1, "WQAA111", "LP", name="PRAIRIE CABLE, INC.", file_number="0004449973")
        cancelled = licence(2, "WQBB222", "LP", status="C")
        load(write_uls(tmp_path / "l_LMbcast.zip", known, cancelled, *more))

    return load_file


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"call_sign": "wqaa 111"}, ("WQAA111", "active", [])),
        ({"call_sign": "0004449973"}, ("WQAA111", "active", [])),
        ({"call_sign": "WAAA"}, ("WAAA-TV", "active", [])),
        ({"call_sign": "WQAA111", "owner": "WQAA111 News"}, ("WQAA111", "active", [])),
        (
            {"call_sign": "WQAA111", "owner": "Hill, Inc."},
            ("WQAA111", "active", ["owner_mismatch"]),
        ),
        ({"call_sign": "WQBB222"}, ("WQBB222", "held", ["unknown_call_sign"])),
    ],
)
def test_a_call_sign_is_checked_against_the_licences(owner, load_licences, change, expected):
    load_licences()
    found = register(microphones(**change), by=owner).registration
    call_sign, status, codes = expected
    assert found.record["call_sign"] == call_sign
    assert found.status == status
    assert flags(found) == codes


@pytest.fixture
def held(owner, operator, load_licences):
    load_licences()
    return register(microphones(call_sign="WQCC333", schedule=ALL_DAY), by=owner).registration


@pytest.mark.parametrize(("decision", "free"), [("approved", False), ("denied", True)])
def test_a_held_registration_protects_only_once_approved(
    held, owner, operator, client_of, decision, free
):
    client = client_of(operator)
    assert is_free(THEATRE, 30)
    assert held.id in mail_to(operator)[0]
    assert held.id in client.get("/operations/review/").text
    assert f'value="{decision}"' in client.get(f"/registry/{held.id}/").text
    client.post(
        f"/registry/{held.id}/review/", {"decision": decision, "version": 1, "reason": "So"}
    )
    assert is_free(THEATRE, 30) == free
    assert awaiting_review().count() == 0
    assert decision in mail_to(owner)[0]


def test_a_held_registration_is_released_by_a_correction(held, owner):
    assert not register(microphones(call_sign="WQCC333", schedule=ALL_DAY), by=owner).created
    assert amend(held.id, {"channels": [30]}, by=owner).status == "held"
    assert amend(held.id, {"call_sign": "WQAA111"}, by=owner).status == "active"


def test_a_held_registration_is_released_when_its_licence_arrives(held, owner, load_licences):
    load_licences(licence(3, "WQCC333", "LV"))
    assert flags(held) == []
    assert not is_free(THEATRE, 30)
    assert len(mail_to(owner)) == 1


def test_neither_new_licences_nor_a_mistyped_amendment_ends_protection(owner, load_licences):
    site = register(microphones(call_sign="WQCC333", schedule=ALL_DAY), by=owner).registration
    assert flags(site) == ["unverified_call_sign"]
    load_licences()
    amend(site.id, {"channels": [30]}, by=owner)
    amend(site.id, {"call_sign": "WQCC33"}, by=owner)
    assert flags(site) == ["unknown_call_sign", "amendment_held"]
    assert site.record["call_sign"] == "WQCC333"
    assert not is_free(THEATRE, 30)


@pytest.mark.parametrize("is_proved", [False, True])
def test_a_cancelled_licence_cannot_be_renewed(owner, load_licences, tmp_path, is_proved):
    load_licences(licence(3, "WQCC333", "LP"))
    if is_proved:
        prove(owner, "WQCC333")
    site = register(microphones(call_sign="WQCC333"), by=owner).registration
    load(write_uls(tmp_path / "l_lb_mon.zip", licence(3, "WQCC333", "LP", status="C")), "--force")
    with pytest.raises(ConflictError, match="cannot be renewed"):
        renew(site.id, by=owner)
    assert flags(site) == ["unknown_call_sign"]
    assert site.status == "active"


def test_a_links_call_sign_is_held_only_once_the_whole_weekly_file_is_loaded(owner, tmp_path):
    pathless = licence(7, "WLL777", "TS", name="PRAIRIE CABLE")
    load(write_uls(tmp_path / "l_mw_mon.zip", pathless))
    early = register(temporary_link(call_sign="ZZZ999"), by=owner).registration
    assert flags(early) == ["unverified_call_sign"]
    load(write_uls(tmp_path / "l_micro.zip", pathless))
    assert flags(early) == ["unknown_call_sign"]
    assert early.status == "active"
    for call_sign, status in (("ZZZ998", "held"), ("WLL777", "active"), ("WAAA", "active")):
        link = temporary_link(call_sign=call_sign, channel=40)
        assert register(link, by=owner).registration.status == status


@pytest.mark.parametrize(
    ("km", "hours", "expected"),
    [(40, 0, []), (300, 0, ["impossible_move"]), (300, 1, ["impossible_move"]), (300, 2, [])],
)
def test_a_fixed_device_cannot_move_faster_than_a_truck(owner, clock, km, hours, expected):
    register(fixed_device(), by=owner)
    clock.shift(timedelta(hours=hours))
    moved = register(fixed_device(away(km, 270, MAST)), by=owner).registration
    assert moved.status == "active"
    assert flags(moved) == expected


def test_many_flagged_records_are_decided_at_once(held, owner, operator, client_of):
    junk = register(headend(owner="sdfsdf"), by=owner).registration
    changed = register(fixed_device(owner="Test Company"), by=owner).registration
    ticked = [f"{held.id}:1", f"{junk.id}:1", f"{changed.id}:7"]
    form = {"ticked": ticked, "decision": "reject", "reason": "Junk.", "password": "wrong"}
    client = client_of(operator)
    assert client.post("/operations/review/", form).status_code == 400
    assert awaiting_review().count() == 3
    page = client.post("/operations/review/", form | {"password": "a long one"}, follow=True)
    assert f"{changed.id} was not decided" in page.text
    assert "1 denied, 1 removed" in page.text
    assert list(awaiting_review()) == [changed]
