"""Tests of venues and waivers, from filing through public comment to the decision."""

from datetime import UTC, datetime, timedelta

import pytest

from registrations.core.errors import ConflictError, ForbiddenError, InvalidError
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register, renew, withdraw
from registrations.filings.services.scheduled import lapse_expired, revise_after_imports
from registrations.orders.services import decide
from registrations.proceedings import selectors
from registrations.proceedings.notifications import follow_up
from registrations.proceedings.services import enter_grant, file_comment, withdraw_request
from registrations.runtime.engine import current_engine
from tests.support.answers import faults, is_free, mail_to, refused, subjects_to
from tests.support.commission import CLOSE, DENY, GRANT, SHOW
from tests.support.fcc_files import load
from tests.support.world import (
    CONTOUR_KM,
    FAR_HEADEND,
    HEADEND,
    NOW,
    STATION_CSV,
    THEATRE,
    TOWER,
    away,
    far_headend,
    headend,
    venue,
)

SECOND = timedelta(seconds=1)


def pending(registration):
    return selectors.pending_about(registration.id)


def status(registration):
    return Registration.get(registration.id).status


@pytest.fixture
def filed(owner):
    return register(venue(), by=owner).registration


@pytest.fixture
def decide_at_close(commission, clock):
    """Return a function that waits until comments close, decides, and returns the result."""

    def after_comments(registration, verdict=GRANT):
        clock.move_to(pending(registration).closes)
        decide(pending(registration).id, verdict, by=commission)
        return Registration.get(registration.id)

    return after_comments


@pytest.fixture
def granted(filed, decide_at_close):
    return decide_at_close(filed)


def test_a_filing_protects_nothing_until_it_is_granted_and_then_only_at_its_times(
    filed, decide_at_close
):
    assert filed.status == "on_notice"
    assert is_free(THEATRE, 30, SHOW)
    decide_at_close(filed)
    assert not is_free(THEATRE, 30, SHOW)
    assert is_free(THEATRE, 30, SHOW + timedelta(hours=2))
    assert is_free(away(0.41, start=THEATRE), 30, SHOW)
    assert faults() == []


def test_the_first_event_must_be_30_days_away(owner):
    with refused(InvalidError, "earliest date that can be protected is February 10, 2027"):
        register(venue("2027-02-09"), by=owner)
    assert register(venue("2027-02-10"), by=owner).created


def test_the_30_days_are_counted_on_the_venues_calendar(owner, clock):
    clock.move_to(datetime(2027, 1, 12, 5, 59, tzinfo=UTC))
    assert register(venue(), by=owner).created
    clock.shift(60)
    with refused(InvalidError, "February 11, 2027"):
        register(venue(venue="Another"), by=owner)


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"microphones": {"30": 6, "31": 8, "36": 8}}, "reserved_unused", "no microphones on 38"),
        (
            {"microphones": {"30": 5, "31": 8, "36": 8, "38": 8}},
            "too_few_microphones",
            "5 on channel 30",
        ),
        (
            {"microphones": {"30": 6, "31": 8, "36": 5, "38": 8}},
            "too_few_microphones",
            "5 on channel 36",
        ),
        ({"channels": [30, 31, 32]}, "too_few_microphones", "0 on channel 32"),
        ({"certified": False}, "required", "must certify"),
        ({"certified": None}, "null", "must certify"),
        ({"microphones": {"37": 8}}, "invalid", "Channel 37"),
        ({"microphones": {"²": 8}}, "invalid", "channel number"),
        ({"microphones": {"30": 8, "030": 8}}, "invalid", "twice"),
        ({"venue": ""}, "blank", "venue"),
    ],
)
def test_an_improper_filing_is_refused_with_its_reason(owner, changes, code, words):
    with refused(InvalidError, words) as caught:
        register(venue(**changes), by=owner)
    assert [problem.code for problem in caught.value.problems] == [code]


def test_the_certification_is_kept_with_its_signer_and_time(filed):
    certification = filed.record["certification"]
    assert certification["signer"] == "Chief engineer"
    assert certification["at"] == "2027-01-11T12:00:00Z"
    assert "channels 7 to 51 (except channel 37)" in certification["wording"]


def test_the_docket_shows_the_safe_channels_that_a_filing_leaves_unused(owner, tmp_path):
    (tmp_path / "two.csv").write_text(
        STATION_CSV + "WBBB,2,1,US,full_power,18,38.5,-98.5,339.7,569.4,,,0,,digital\n"
    )
    load(tmp_path / "two.csv")
    in_town = register(venue(points=[TOWER._asdict()]), by=owner).registration
    shown = selectors.describe(pending(in_town), current_engine())["proposal"]
    assert shown["safe_channels"] == {
        "reserved": [36, 38],
        "sheltered": [17, 19],
        "unused": [17, 19],
    }
    assert "email" not in shown["contact"]


def test_filing_twice_opens_one_proceeding(filed, owner):
    assert not register(venue(), by=owner).created
    assert selectors.newest_first().count() == 1


def test_comments_are_taken_until_the_close_and_a_decision_only_from_then(
    filed, stranger, commission, clock
):
    proceeding = pending(filed)
    clock.move_to(CLOSE - SECOND)
    assert file_comment(proceeding.id, {"text": "No.", "objection": True}, by=stranger).objection
    with refused(ConflictError, "may comment until January 21"):
        decide(proceeding.id, GRANT, by=commission)
    clock.move_to(CLOSE)
    with refused(ConflictError, "Comments closed"):
        file_comment(proceeding.id, {"text": "Too late."}, by=stranger)
    decide(proceeding.id, GRANT, by=commission)
    assert status(filed) == "active"


def test_a_filer_may_answer_a_last_minute_objection_once(filed, owner, stranger, clock):
    proceeding = pending(filed)
    file_comment(proceeding.id, {"text": "No.", "objection": True}, by=stranger)
    clock.move_to(CLOSE)
    assert file_comment(proceeding.id, {"text": "Yes."}, by=owner).reply
    with refused(ConflictError, "Nothing is left"):
        file_comment(proceeding.id, {"text": "And again."}, by=owner)


def test_the_same_comment_is_not_filed_twice(filed, stranger):
    comment = file_comment(pending(filed).id, {"text": "No."}, by=stranger)
    assert comment.record["name"] == "Rival Cable"
    with refused(ConflictError, "already"):
        file_comment(pending(filed).id, {"text": "No."}, by=stranger)


def test_only_the_commission_decides_once_and_with_a_reason(
    filed, owner, operator, commission, clock
):
    proceeding = pending(filed)
    clock.move_to(CLOSE)
    for user in (owner, operator):
        with refused(ForbiddenError):
            decide(proceeding.id, GRANT, by=user)
    with refused(InvalidError, "reason"):
        decide(proceeding.id, GRANT | {"reason": " "}, by=commission)
    decide(proceeding.id, DENY, by=commission)
    with refused(ConflictError, "already denied"):
        decide(proceeding.id, GRANT, by=commission)
    assert status(filed) == "denied"


def test_everyone_concerned_is_mailed_once(filed, owner, stranger, commission, clock):
    proceeding = pending(filed)
    file_comment(proceeding.id, {"text": "Use channel 17.", "objection": True}, by=stranger)
    clock.move_to(CLOSE)
    follow_up()
    decide(proceeding.id, GRANT, by=commission)
    follow_up()
    follow_up()
    assert "Use channel 17." in mail_to(owner)[1]
    assert len(subjects_to(owner)) == 3
    assert len(subjects_to(stranger)) == 1
    assert len(subjects_to(commission)) == 1
    assert "has granted" in subjects_to(stranger)[0]


def test_a_grant_lasts_a_year_from_the_decision(owner, decide_at_close, clock):
    always = {"start": "2027-02-10T00:00", "end": "2027-02-11T00:00", "rrule": "FREQ=DAILY"}
    granted = decide_at_close(register(venue(schedule=[always]), by=owner).registration)
    end = datetime(2028, 1, 21, 12, tzinfo=UTC)
    clock.move_to(end - SECOND)
    lapse_expired()
    assert not is_free(THEATRE, 30)
    assert status(granted) == "active"
    clock.move_to(end)
    lapse_expired()
    assert is_free(THEATRE, 30)
    assert status(granted) == "expired"


def test_a_renewal_goes_on_notice_while_the_grant_stays_in_force(
    granted, owner, decide_at_close, clock
):
    clock.shift(timedelta(days=300))
    assert renew(granted.id, by=owner).expires == granted.expires
    with refused(ConflictError, "before the Commission"):
        renew(granted.id, by=owner)
    assert not is_free(THEATRE, 30, SHOW + timedelta(days=330))
    assert decide_at_close(granted).expires == datetime(2028, 11, 27, 12, tzinfo=UTC)


def test_a_denied_renewal_leaves_the_grant(granted, owner, decide_at_close):
    renew(granted.id, by=owner)
    assert decide_at_close(granted, DENY).record == granted.record


MORE_CHANNELS = {
    "channels": [30, 31, 32],
    "microphones": dict.fromkeys(("30", "31", "32", "36", "38"), 8),
}
FEWER_CHANNELS = {"channels": [30], "microphones": dict.fromkeys(("30", "36", "38"), 8)}
LONGER_SCHEDULE = [{"start": "2027-03-01T19:00", "end": "2027-03-01T22:01"}]


@pytest.mark.parametrize(
    "changes",
    [
        MORE_CHANNELS | {"schedule": venue("2027-03-01")["schedule"]},
        {"schedule": LONGER_SCHEDULE},
        {"points": [away(0.1, start=THEATRE)._asdict()], "schedule": LONGER_SCHEDULE},
    ],
)
def test_an_amendment_that_asks_for_more_waits_for_the_commission(
    granted, owner, decide_at_close, changes
):
    assert amend(granted.id, changes, by=owner).record == granted.record
    assert pending(granted).purpose == "amendment"
    with refused(ConflictError, "before the Commission"):
        amend(granted.id, FEWER_CHANNELS, by=owner)
    amend(granted.id, {"contact": {"phone": "785-555-0199"}}, by=owner)
    after = decide_at_close(granted).record
    assert after["contact"]["phone"] == "785-555-0199"
    assert [after[name] for name in changes] != [granted.record[name] for name in changes]


def test_an_amendment_that_asks_for_less_counts_at_once(granted, owner):
    amended = amend(granted.id, FEWER_CHANNELS, by=owner)
    assert pending(granted) is None
    assert amended.expires == granted.expires
    assert amended.record["grant"] == granted.record["grant"]
    assert not is_free(THEATRE, 30, SHOW)
    assert is_free(THEATRE, 31, SHOW)


def test_an_added_event_needs_its_own_30_days(granted, owner):
    matinee = {"start": "2027-02-12T14:00", "end": "2027-02-12T16:00"}
    with refused(InvalidError, "first new event is on February 12"):
        amend(granted.id, {"schedule": [*venue()["schedule"], matinee]}, by=owner)


def test_asking_for_more_while_on_notice_starts_the_comments_again(owner, clock):
    filed = register(venue("2027-03-01"), by=owner).registration
    first = pending(filed)
    clock.shift(timedelta(days=9))
    amend(filed.id, FEWER_CHANNELS, by=owner)
    assert pending(filed).id == first.id
    assert pending(filed).record["proposal"]["channels"] == [30]
    amend(filed.id, MORE_CHANNELS, by=owner)
    assert pending(filed).closes == first.closes + timedelta(days=9)
    assert [each.status for each in selectors.about(filed.id)] == ["on_notice", "withdrawn"]


def test_withdrawing_ends_the_proceeding(filed, owner, stranger, commission, clock):
    proceeding = pending(filed)
    with refused(ForbiddenError):
        withdraw_request(proceeding.id, by=stranger)
    withdraw(filed.id, by=owner)
    clock.move_to(CLOSE)
    with refused(ConflictError, "withdrawn"):
        decide(proceeding.id, GRANT, by=commission)


def test_withdrawing_a_renewal_leaves_the_grant(granted, owner):
    renew(granted.id, by=owner)
    assert withdraw_request(pending(granted).id, by=owner).status == "withdrawn"
    assert status(granted) == "active"


def test_a_waiver_uses_the_same_proceeding_and_its_keyhole_reaches_the_contour(
    owner, decide_at_close
):
    with refused(InvalidError, "needs a waiver"):
        register(headend(FAR_HEADEND), by=owner)
    site = register(far_headend(), by=owner).registration
    between = away(CONTOUR_KM + 10, 0)
    assert site.status == "on_notice"
    assert pending(site).matter == "waiver"
    assert is_free(between, 26)
    assert decide_at_close(site).expires is None
    assert not is_free(between, 26)


def test_a_waiver_is_asked_for_within_90_days_of_starting(owner):
    with refused(InvalidError, "91 days ago"):
        register(far_headend("2026-10-12"), by=owner)
    assert register(far_headend("2026-10-13"), by=owner).created


def test_a_site_within_80_km_needs_no_waiver(owner):
    site = register(far_headend(location=HEADEND._asdict()), by=owner).registration
    assert site.status == "active"
    assert "waiver" not in site.record


def test_a_waiver_does_not_move_with_its_site(owner, decide_at_close):
    site = decide_at_close(register(far_headend(), by=owner).registration)
    moved = amend(site.id, {"location": away(CONTOUR_KM + 150, 0)._asdict()}, by=owner)
    assert moved.record == site.record
    assert pending(site).purpose == "amendment"


def test_an_import_does_not_flag_a_waived_site(owner, decide_at_close):
    site = decide_at_close(register(far_headend(), by=owner).registration)
    revise_after_imports()
    assert Registration.get(site.id).record == site.record


def test_the_commission_enters_grants_made_elsewhere(owner, commission):
    grant = {"file_number": "0004711", "granted": "2026-12-01", "registration": venue("2027-01-11")}
    with refused(ForbiddenError):
        enter_grant(grant, by=owner)
    entered = enter_grant(grant, by=commission)
    assert entered.record["grant"]["file_number"] == "0004711"
    assert entered.record["expires"] == "2027-12-01T23:59:59Z"
    assert not is_free(THEATRE, 30, NOW + timedelta(hours=14))
    with refused(ConflictError, "already in force"):
        enter_grant(grant, by=commission)
    with refused(InvalidError, "needs no grant"):
        enter_grant(grant | {"registration": headend()}, by=commission)
    assert enter_grant(grant | {"registration": far_headend("1999-01-01")}, by=commission).is_active
    assert faults() == []
