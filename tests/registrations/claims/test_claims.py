"""Tests of filing, answering, resolving and escalating claims of inaccuracy."""

from datetime import UTC, datetime, timedelta

import pytest
from django.contrib.auth.models import AnonymousUser

from registrations.claims.deadlines import business_days_after
from registrations.claims.permissions import available_steps
from registrations.claims.selectors import describe, get_claim
from registrations.claims.services import handling
from registrations.claims.services.reminders import follow_up
from registrations.core.errors import ConflictError, ForbiddenError, InvalidError
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register, renew
from registrations.filings.visibility import history
from registrations.journal.models import Entry
from tests.support.answers import faults, is_free, mail_to, refused, subjects_to
from tests.support.claims import REASON, REJECT, REMOVE, VISITOR, correction, file_takedown
from tests.support.world import (
    HEADEND,
    TOWER,
    away,
    headend,
    microphones,
    venue,
)


@pytest.fixture
def site(owner, operator):
    return register(headend(), by=owner).registration


@pytest.fixture
def claim(site):
    return file_takedown(registration=site.id)


def test_protection_stays_until_a_removal_and_comes_back_when_that_is_reversed(
    claim, site, operator
):
    assert not is_free(HEADEND, 26)
    handling.resolve(claim.id, REMOVE, by=operator)
    assert is_free(HEADEND, 26)
    handling.reverse(claim.id, REASON, by=operator)
    assert not is_free(HEADEND, 26)
    with refused(ConflictError):
        handling.reverse(claim.id, REASON, by=operator)
    assert [each.action for each in history(site, None)] == ["registered", "removed", "restored"]
    assert faults() == []


def test_the_owner_is_told_and_answers_but_never_learns_who_claimed(
    claim, owner, stranger, operator
):
    assert "It is gone." in mail_to(owner)[0]
    for other in (stranger, operator):
        with refused(ForbiddenError):
            handling.answer(claim.id, {"text": "Mine."}, by=other)
    answered = handling.answer(claim.id, {"text": "It is there."}, by=owner)
    with refused(ConflictError):
        handling.answer(claim.id, {"text": "It is there."}, by=owner)
    assert "It is there." in mail_to(operator)[-1]
    assert VISITOR not in str(describe(answered))
    assert VISITOR not in str(mail_to(owner))
    assert not Entry.objects.filter(text__contains=VISITOR).exists()


def test_only_the_administrator_resolves_once_and_with_a_reason(claim, owner, commission, operator):
    for other in (owner, commission):
        with refused(ForbiddenError):
            handling.resolve(claim.id, REJECT, by=other)
    with refused(InvalidError, "reason"):
        handling.resolve(claim.id, REJECT | {"reason": ""}, by=operator)
    with refused(ConflictError):
        handling.reverse(claim.id, REASON, by=operator)
    handling.resolve(claim.id, REJECT, by=operator)
    with refused(ConflictError, "closed"):
        handling.resolve(claim.id, REMOVE, by=operator)
    with refused(ConflictError, "closed"):
        handling.answer(claim.id, {"text": "Late."}, by=owner)
    assert not is_free(HEADEND, 26)


def test_the_available_steps_depend_on_the_user_and_the_claims_state(
    claim, owner, stranger, operator, commission
):
    def steps(user):
        return available_steps(get_claim(claim.id), user)

    assert steps(owner) == ["answer"]
    assert steps(operator) == ["resolve", "refer"]
    for other in (stranger, commission, AnonymousUser()):
        assert steps(other) == []
    handling.resolve(claim.id, REMOVE, by=operator)
    assert steps(owner) == []
    assert steps(operator) == ["reverse", "refer"]
    handling.refer(claim.id, REASON, by=operator)
    assert steps(operator) == ["reverse"]
    handling.reverse(claim.id, REASON, by=operator)
    assert steps(operator) == []


def test_a_correction_is_checked_like_any_amendment(claim, site, operator):
    with refused(InvalidError, "inside") as caught:
        handling.resolve(claim.id, correction(location=TOWER._asdict()), by=operator)
    assert caught.value.problems[0].field == "changes.location"
    with refused(InvalidError, "leave it as it is"):
        handling.resolve(claim.id, correction(channel=26), by=operator)
    elsewhere = away(110, 90)
    handling.resolve(claim.id, correction(location=elsewhere._asdict()), by=operator)
    assert is_free(HEADEND, 26)
    assert not is_free(elsewhere, 26)
    latest = history(site, None)[-1]
    assert latest.action == "corrected"
    assert latest.by == "administrator"
    assert latest.reason == f"Claim {claim.id}: Checked."


def test_a_claim_closes_as_corrected_without_changes_only_if_the_owner_made_them(
    claim, site, owner, operator
):
    with refused(InvalidError, "has not changed"):
        handling.resolve(claim.id, correction(), by=operator)
    amend(site.id, {"owner": "Prairie Cable Company"}, by=owner)
    assert handling.resolve(claim.id, correction(), by=operator).status == "corrected"


def test_a_correction_cannot_give_a_venue_more_than_it_asked_for(owner, operator):
    claim = file_takedown(registration=register(venue(), by=owner).registration.id)
    with refused(InvalidError, "owner must ask"):
        handling.resolve(claim.id, correction(channels=[30, 31, 36]), by=operator)


def test_removing_and_restoring_a_venue_on_notice_does_not_grant_it(owner, operator):
    filed = register(venue(), by=owner).registration
    claim = file_takedown(registration=filed.id)
    handling.resolve(claim.id, REMOVE, by=operator)
    handling.reverse(claim.id, REASON, by=operator)
    assert Registration.get(filed.id).status == "on_notice"


def test_an_owner_cannot_undo_a_removal(owner, operator):
    site = register(microphones(channels=[30]), by=owner).registration
    other = register(microphones(channels=[40]), by=owner).registration
    handling.resolve(file_takedown(registration=site.id).id, REMOVE, by=operator)
    with refused(ConflictError):
        renew(site.id, by=owner)
    assert amend(other.id, {"channels": [30]}, by=owner).record["channels"] == [40]
    assert register(microphones(channels=[30]), by=owner).registration.status == "held"
    assert register(microphones(channels=[41]), by=owner).registration.status == "active"


@pytest.mark.parametrize(
    "subject",
    [
        {},
        {"registration": "270111ALFA0000009"},
        {"station": "9-9"},
        {"facility": "x", "station": "1-1"},
    ],
)
def test_a_claim_must_name_exactly_one_existing_record(loaded, subject):
    with refused(InvalidError):
        file_takedown(**subject)


def test_the_same_claim_is_not_made_twice(claim, site):
    with refused(ConflictError, claim.id):
        file_takedown(registration=site.id)
    assert file_takedown("other@example.org", registration=site.id).is_open


@pytest.mark.parametrize(
    ("start", "due"),
    [
        ("2027-01-04T15:00Z", "2027-01-11T15:00Z"),
        ("2027-01-11T15:00Z", "2027-01-19T15:00Z"),  # Over Martin Luther King Day.
        ("2027-01-23T15:00Z", "2027-01-29T15:00Z"),  # From a Saturday.
        ("2027-03-10T15:00Z", "2027-03-17T14:00Z"),  # Into daylight saving.
    ],
)
def test_a_deadline_skips_weekends_and_federal_holidays(start, due):
    assert business_days_after(datetime.fromisoformat(start), 5) == datetime.fromisoformat(due)


def test_an_overdue_claim_is_escalated_once_and_its_reminder_is_sent_weekly(
    claim, owner, operator, commission, clock
):
    due = datetime(2027, 1, 19, 12, tzinfo=UTC)
    clock.move_to(due - timedelta(seconds=1))
    follow_up()
    assert all("due soon" in subjects_to(each)[-1] for each in (operator, owner))
    assert subjects_to(commission) == []
    for days in (0, 1, 7):
        clock.move_to(due + timedelta(days=days))
        follow_up()
    assert describe(get_claim(claim.id))["escalated"] == "2027-01-19T12:00:00Z"
    assert len(subjects_to(commission)) == 1
    assert sum("is overdue" in each for each in subjects_to(operator)) == 2
    handling.resolve(claim.id, REJECT, by=operator)
    follow_up()
    assert "resolved: rejected" in subjects_to(VISITOR)[-1]
