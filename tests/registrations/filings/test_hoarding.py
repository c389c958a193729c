"""Ruling 10: an organization that has not proved its call sign cannot keep most of the band."""

from datetime import timedelta
from importlib import import_module
from unittest import mock

import pytest
from django.apps import apps

from protection.hoarding import is_hoarders_share
from registrations.core.errors import ConflictError
from registrations.filings.models import Registration
from registrations.filings.screening.screen import Screening, Verdict
from registrations.filings.services.owner import amend, cancel_amendment, register, renew, withdraw
from registrations.filings.services.review import review
from registrations.filings.services.scheduled import lapse_expired, revise_after_imports
from registrations.filings.visibility import describe
from registrations.notices.models import OutboxItem
from registrations.runtime.engine import current_engine
from tests.support.answers import faults, flags, is_free, mail_to, refused
from tests.support.fcc_files import load, write
from tests.support.screening import PORTABLE_CHANNELS, USABLE_CHANNELS, for_hours, hoard, prove
from tests.support.sheets import CONTACT_CELLS, HEADINGS, results, sheet
from tests.support.world import (
    CSV_HEADER,
    HEADEND,
    NOW,
    THEATRE,
    away,
    headend,
    microphones,
    temporary_link,
)


def outcome(fields, by):
    """Register, and return the status and whether the record is flagged for hoarding."""
    registration = register(fields, by=by).registration
    return registration.status, "hoarding" in flags(registration)


CLEAN = ("active", False)
FLAGGED = ("active", True)
HELD = ("held", True)


@pytest.mark.parametrize(
    ("closed", "usable", "expected"),
    [(5, 5, False), (6, 6, True), (6, 11, True), (6, 12, False), (14, 28, False), (15, 28, True)],
)
def test_a_share_is_six_channels_and_more_than_half(closed, usable, expected):
    assert is_hoarders_share(closed, usable) == expected


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (hoard(), HELD),
        (hoard(168), FLAGGED),
        (hoard(168.1), HELD),
        (hoard(3), FLAGGED),
        (hoard(channels=USABLE_CHANNELS[:14]), CLEAN),
        (hoard(channels=USABLE_CHANNELS[:15]), HELD),
        # Portable devices cannot use the reserved pair, nor any channel below 21.
        (hoard(channels=[*range(2, 35), 36, 38]), CLEAN),
        (hoard(200, after_days=300), HELD),
    ],
)
def test_a_share_is_flagged_and_over_168_hours_of_it_is_held(owner, fields, expected):
    assert outcome(fields, owner) == expected


@pytest.mark.parametrize(("until", "expected"), [("17:30", FLAGGED), ("17:40", HELD)])
def test_daily_hours_add_up_over_30_days(owner, until, expected):
    daily = {"start": "2027-01-11T12:00", "end": f"2027-01-11T{until}", "rrule": "FREQ=DAILY"}
    assert outcome(hoard(schedule=[daily]), owner) == expected


def test_a_held_hoard_closes_nothing_and_a_flagged_one_is_noticed(owner, operator):
    held = register(hoard(), by=owner).registration
    assert is_free(THEATRE, 30)
    withdraw(held.id, by=owner)
    flagged = register(hoard(24), by=owner).registration
    assert not is_free(THEATRE, 30)
    assert flagged.id in mail_to(operator)[-1]


def test_thirty_links_do_not_close_the_band(owner):
    month = {"call_sign": "ZZZ999", "schedule": for_hours(700)}
    links = [temporary_link(channel=channel, **month) for channel in PORTABLE_CHANNELS]
    assert outcome(links[0], owner) == CLEAN
    assert [outcome(link, owner) for link in links[1:]][-1] == HELD
    for km in (0, 1, 10, 60):
        free = [each for each in USABLE_CHANNELS if is_free(away(km, 90, THEATRE), each)]
        assert len(free) >= 14


def test_links_that_converge_on_a_town_from_far_apart_count_together(owner):
    outcomes = []
    for number, channel in enumerate(USABLE_CHANNELS[:15]):
        ends = {
            "location": away(60, number * 24, THEATRE)._asdict(),
            "transmitter": away(55, number * 24, THEATRE)._asdict(),
        }
        link = temporary_link(channel=channel, schedule=for_hours(700), **ends)
        outcomes.append(outcome(link, owner))
    assert outcomes[0] == CLEAN
    assert outcomes[-1] == HELD


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, HELD),
        ({"call_sign": "WQXX123"}, HELD),
        ({"points": [away(0.5, 0, THEATRE)._asdict()]}, HELD),
        ({"points": [away(0.9, 0, THEATRE)._asdict()]}, CLEAN),
        ({"points": [away(km, 180, THEATRE)._asdict() for km in (300, 0)]}, HELD),
        ({"schedule": for_hours(400, after_days=20)}, CLEAN),
    ],
)
def test_parts_add_up_only_at_one_place_and_time(owner, change, expected):
    register(hoard(400, channels=USABLE_CHANNELS[:10]), by=owner)
    assert outcome(hoard(400, channels=USABLE_CHANNELS[10:20], **change), owner) == expected


@pytest.mark.parametrize(("call_sign", "expected"), [("waaa-tv", HELD), ("WQXX123", CLEAN)])
def test_another_organizations_part_counts_under_the_same_call_sign(
    owner, stranger, call_sign, expected
):
    register(hoard(channels=USABLE_CHANNELS[:10]), by=owner)
    second = hoard(channels=USABLE_CHANNELS[10:20], call_sign=call_sign)
    assert outcome(second, stranger) == expected


@pytest.mark.parametrize("is_withdrawn", [False, True])
def test_a_hoard_cannot_be_filed_week_by_week(owner, clock, is_withdrawn):
    first = register(hoard(160), by=owner).registration
    clock.shift(timedelta(days=7))
    if is_withdrawn:
        withdraw(first.id, by=owner)
    assert outcome(hoard(160, after_days=7), owner) == HELD
    assert outcome(hoard(160, after_days=37), owner) == FLAGGED


def test_a_hoard_cannot_be_rolled_forward_by_amendment(owner, clock):
    site = register(hoard(160), by=owner).registration
    clock.shift(timedelta(days=6))
    amend(site.id, {"schedule": for_hours(160, after_days=6)}, by=owner)
    assert "amendment_held" in flags(site)
    assert is_free(THEATRE, 30, NOW + timedelta(days=8))


def test_a_strangers_hoard_under_a_call_sign_does_not_hold_tonights_show(owner, stranger):
    register(hoard(168), by=stranger)
    assert outcome(hoard(4, after_days=1, owner="WAAA News"), owner) == FLAGGED


def test_the_proved_holder_is_trusted_with_its_own_call_sign_only(owner):
    prove(owner)
    assert outcome(hoard(), owner) == CLEAN
    elsewhere = [away(20, 180, THEATRE)._asdict()]
    assert outcome(hoard(call_sign="WQXX123", points=elsewhere), owner) == HELD


def test_a_proof_releases_a_hoard_and_losing_it_only_flags(owner):
    site = register(hoard(), by=owner).registration
    prove(owner)
    assert "hoarding" not in flags(site)
    assert not is_free(THEATRE, 30)
    prove(owner, proved=False)
    assert "hoarding" in flags(site)
    assert not is_free(THEATRE, 30)


def test_renewing_an_active_hoard_is_flagged_but_an_expired_one_is_held(owner, clock):
    prove(owner)
    site = register(hoard(40_000), by=owner).registration
    prove(owner, proved=False)
    clock.shift(timedelta(days=300))
    assert renew(site.id, by=owner).status == "active"
    assert "hoarding" in flags(site)
    clock.shift(timedelta(days=400))
    lapse_expired()
    assert renew(site.id, by=owner).status == "held"


def test_an_approval_covers_what_the_reviewer_saw_and_no_more(owner, operator):
    site = register(hoard(channels=USABLE_CHANNELS[:20]), by=owner).registration
    assert review(site.id, "approved", version=1, by=operator).status == "active"
    amend(site.id, {"owner": "Prairie Sound"}, by=owner)
    assert flags(site) == []
    amend(site.id, {"channels": USABLE_CHANNELS}, by=owner)
    assert "amendment_held" in flags(site)
    assert is_free(THEATRE, 51)


def test_the_rows_of_one_sheet_count_together(owner):
    headings = [*HEADINGS[:7], "call_sign", "channels", "start", "end"]
    place = [f"{value:.5f}" for value in THEATRE]
    rows = [
        [*CONTACT_CELLS, *place, "WAAA", str(channel), "2027-01-12 00:00", "2027-06-01 00:00"]
        for channel in USABLE_CHANNELS[:16]
    ]
    results(sheet(rows, headings), by=owner, kind="licensed_lpas", saving=True)
    statuses = list(Registration.objects.order_by("id").values_list("status", flat=True))
    assert statuses == ["active"] * 14 + ["held"] * 2


def test_receive_sites_that_take_the_share_are_only_flagged(owner, tmp_path):
    channels = [22, 26, 29, 32, 41, 44]
    rows = [f"W{n},{n},1,US,full_power,{n},38.5,-98.5,339.7,569.4,,,0,,digital" for n in channels]
    load(write(tmp_path / "more.csv", "\n".join([CSV_HEADER, *rows])), "--force")
    revise_after_imports()
    sites = [headend(received_call_sign=f"W{each}", channel=each) for each in channels]
    outcomes = [outcome(site, owner) for site in sites]
    assert outcomes[:4] == [CLEAN] * 4
    assert outcomes[-1] == FLAGGED
    assert not is_free(HEADEND, 44)


@pytest.fixture
def growing(owner):
    """Return an active record on channels 30 and 31, with an amendment to all of them held."""
    site = register(microphones(schedule=for_hours(8000)), by=owner).registration
    return amend(site.id, {"channels": PORTABLE_CHANNELS, "owner": "Prairie Sound"}, by=owner)


def test_the_earlier_version_stays_in_force_while_an_amendment_is_held(growing, owner, stranger):
    assert growing.status == "active"
    assert growing.record["owner"] == "Prairie Sound"
    assert not is_free(THEATRE, 30)
    assert is_free(THEATRE, 40)
    held = describe(growing, owner, current_engine())["held_amendment"]
    assert held["channels"] == PORTABLE_CHANNELS
    assert "held_amendment" not in describe(growing, stranger, current_engine())


@pytest.mark.parametrize(("decision", "stays_free"), [("approved", False), ("denied", True)])
def test_the_administrator_decides_a_held_amendment(growing, owner, operator, decision, stays_free):
    decided = review(growing.id, decision, version=2, by=operator, reason="Checked.")
    assert decided.status == "active"
    assert flags(decided) == []
    assert not is_free(THEATRE, 30)
    assert is_free(THEATRE, 40) == stays_free
    assert growing.id in mail_to(owner)[-1]
    assert faults() == []


def test_a_reviewer_cannot_approve_an_amendment_that_was_swapped(growing, owner, operator):
    amend(growing.id, {"channels": USABLE_CHANNELS}, by=owner)
    with refused(ConflictError, "has changed"):
        review(growing.id, "approved", version=2, by=operator)


def test_a_proof_applies_a_held_amendment(growing, owner):
    prove(owner)
    assert "amendment_held" not in flags(growing)
    assert not is_free(THEATRE, 40)


def test_its_owner_can_cancel_a_held_amendment(growing, owner):
    cancel_amendment(growing.id, by=owner)
    assert flags(growing) == []
    prove(owner)
    assert is_free(THEATRE, 40)


def test_an_upgrade_flags_the_hoards_that_were_active_and_keeps_them(owner, stranger, operator):
    with mock.patch.object(Screening, "screen", lambda _, record, *rest: Verdict(record, [])):
        halves = [
            register(hoard(channels=USABLE_CHANNELS[start::2]), by=user).registration
            for start, user in enumerate((owner, stranger))
        ]
        modest = register(microphones(points=[HEADEND._asdict()]), by=owner).registration
    Registration.objects.update(call_sign="")
    OutboxItem.objects.all().delete()

    migration = import_module("registrations.filings.migrations.0003_screen_existing")
    migration.fill_new_columns(apps, None)
    revise_after_imports()

    assert [flags(each) for each in (*halves, modest)] == [["hoarding"], ["hoarding"], []]
    assert not any(is_free(THEATRE, each) for each in USABLE_CHANNELS)
    assert len(mail_to(operator)) == 1
    assert faults() == []
