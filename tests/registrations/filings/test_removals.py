"""What the Commission has removed does not come back, and nobody else is held for it."""

from datetime import timedelta

import pytest

from registrations.accounts import transfers
from registrations.core.errors import ConflictError, InvalidError
from registrations.filings.operations.transitions import apply_transition
from registrations.filings.services.owner import amend, register, renew, withdraw
from registrations.filings.services.review import review, review_all
from registrations.filings.services.scheduled import lapse_expired, screen_queued_organisations
from registrations.filings.statuses import ACTIVE_OR_HELD, TRANSITIONS, Status, Transition
from registrations.journal import services as journal
from registrations.orders.services import lift_directive
from tests.support.answers import faults, flags, is_free, refused
from tests.support.screening import direct, for_hours, prove
from tests.support.world import (
    THEATRE,
    away,
    fixed_device,
    headend,
    microphones,
    temporary_link,
    venue,
)

ELSEWHERE = away(2.5, 0, THEATRE)


def all_year(**fields):
    return microphones(**{"schedule": for_hours(30_000)} | fields)


def own_contact(**fields):
    """Return fields that have nothing in common with those of `contact()`."""
    person = {"name": "News desk", "address": "9 Sample Road, Salina, KS", "phone": "785-555-0142"}
    return {
        "owner": "Plains Television",
        "contact": person | {"email": "news@example.org"},
        **fields,
    }


@pytest.fixture
def removed(owner, commission):
    site = register(all_year(), by=owner).registration
    direct("remove", site, by=commission)
    return site


@pytest.mark.parametrize(
    "fields",
    [
        all_year(),
        all_year(points=[ELSEWHERE._asdict(), THEATRE._asdict()]),
        all_year(points=[away(0.3, 0, THEATRE)._asdict()], channels=[30, 40]),
        all_year(**own_contact(call_sign="WQXX123")),
        all_year(
            points=None,
            quadrilaterals=[[away(2, each, THEATRE)._asdict() for each in (45, 135, 225, 315)]],
        ),
        temporary_link(schedule=for_hours(700)),
        temporary_link(
            location=away(40, 270, THEATRE)._asdict(),
            transmitter=away(35, 270, THEATRE)._asdict(),
            schedule=for_hours(700),
        ),
    ],
)
def test_its_filer_cannot_file_it_again_in_any_guise(removed, owner, fields):
    again = register(fields, by=owner).registration
    assert again.status == "held"
    assert "removed_before" in flags(again)
    assert is_free(THEATRE, 30)


def test_its_filer_can_file_other_places_and_channels(removed, owner):
    for fields in (all_year(points=[ELSEWHERE._asdict()]), all_year(channels=[40])):
        assert register(fields, by=owner).registration.status == "active"


def test_a_new_account_cannot_file_it_again_under_the_same_call_sign(removed, stranger):
    assert register(all_year(**own_contact()), by=stranger).registration.status == "held"


def test_the_real_licensee_is_not_held_for_an_impostor(removed, stranger):
    tonight = microphones(**own_contact(schedule=for_hours(4)))
    assert register(tonight, by=stranger).registration.status == "active"
    waiting = register(all_year(**own_contact()), by=stranger).registration
    prove(stranger)
    assert flags(waiting) == []
    assert waiting.status == "active"


def test_a_neighbor_with_its_own_call_sign_is_not_held(removed, stranger):
    neighbor = microphones(**own_contact(call_sign="WQXX123"))
    assert flags(register(neighbor, by=stranger).registration) == ["unverified_call_sign"]


def test_it_does_not_come_back_by_amending_another_record(removed, owner):
    other = register(all_year(points=[ELSEWHERE._asdict()]), by=owner).registration
    amend(other.id, {"points": [THEATRE._asdict()]}, by=owner)
    assert is_free(THEATRE, 30)
    assert not is_free(ELSEWHERE, 30)


def test_it_does_not_come_back_by_renewing_an_expired_twin(owner, commission, clock):
    twin = register(all_year(), by=owner).registration
    clock.shift(timedelta(days=366))
    lapse_expired()
    direct("remove", register(all_year(channels=[30]), by=owner).registration, by=commission)
    assert renew(twin.id, by=owner).status == "held"
    assert is_free(THEATRE, 30)


def test_an_active_twin_is_flagged_and_cannot_start_a_new_term(owner, commission, clock):
    twin = register(all_year(), by=owner).registration
    direct("remove", register(all_year(channels=[30]), by=owner).registration, by=commission)
    assert "removed_before" in flags(twin)
    clock.shift(timedelta(days=300))
    assert renew(twin.id, by=owner).record["expires"] == twin.record["expires"]


@pytest.mark.parametrize("dodge", ["withdraw", "move"])
def test_it_cannot_dodge_a_directive_that_is_coming(owner, commission, dodge):
    site = register(all_year(), by=owner).registration
    if dodge == "withdraw":
        withdraw(site.id, by=owner)
    else:
        amend(site.id, {"points": [away(30, 180, THEATRE)._asdict()]}, by=owner)
    direct("remove", site, by=commission)
    assert site.status == "removed"
    assert register(all_year(), by=owner).registration.status == "held"


def test_lifting_does_not_revive_what_its_owner_had_withdrawn(owner, commission):
    site = register(all_year(), by=owner).registration
    withdraw(site.id, by=owner)
    lift_directive(direct("remove", site, by=commission).id, by=commission)
    site.refresh_from_db()
    assert site.status == "withdrawn"


def test_lifting_releases_what_the_directive_held(owner, commission):
    order = direct("remove", register(all_year(), by=owner).registration, by=commission)
    waiting = register(all_year(channels=[30]), by=owner).registration
    lift_directive(order.id, by=commission)
    screen_queued_organisations()
    assert flags(waiting) == []
    assert waiting.status == "active"


def test_a_held_twin_cannot_be_handed_to_a_new_account(removed, owner, stranger):
    twin = register(all_year(**own_contact(call_sign="WQXX123")), by=owner).registration
    with refused(InvalidError, "held because"):
        transfers.offer([twin.id], stranger.email, by=owner)


def test_what_may_undo_a_removal_is_approved_only_by_itself(removed, owner, operator):
    again = register(all_year(), by=owner).registration
    outcomes = review_all({again.id: 1}, approve=True, by=operator)
    assert isinstance(outcomes[again.id], ConflictError)
    assert review(again.id, "approved", version=1, by=operator).status == "active"


# A grant is the Commission's own decision. A revision follows its data, and a handover changes
# only the owner, so the callers of those two never pass a record that has grown.
NEVER_HELD = {Transition.GRANT, Transition.REVISE, Transition.HAND_OVER}
TO_ACTIVE_OR_HELD = [
    (status, transition)
    for (status, transition), result in TRANSITIONS.items()
    if result in ACTIVE_OR_HELD
]


@pytest.mark.parametrize(("status", "transition"), TO_ACTIVE_OR_HELD)
def test_every_transition_that_can_lead_to_active_is_screened(removed, owner, status, transition):
    """Each transition in the table is asked to move a clean record onto the removed one's site."""
    site = register(all_year(points=[ELSEWHERE._asdict()]), by=owner).registration
    site.set_record(site.record | {"status": status.value})
    moved = site.record | {"points": removed.record["points"]}
    if (status, transition) == (Status.ACTIVE, Transition.CORRECT):
        with refused(InvalidError, "owner must ask"), journal.change(by=None) as change:
            apply_transition(change, site, transition, moved)
        return
    with journal.change(by=None) as change:
        apply_transition(change, site, transition, moved)
    assert {"removed_before", "amendment_held"} & set(flags(site))
    if transition not in NEVER_HELD:
        assert is_free(THEATRE, 30)


@pytest.mark.usefixtures("certified")
@pytest.mark.parametrize("kind", [headend, microphones, temporary_link, fixed_device])
def test_every_later_filing_of_a_barred_party_is_held(owner, stranger, commission, kind):
    first = register(all_year(points=[ELSEWHERE._asdict()]), by=owner).registration
    order = direct("bar_party", first, by=commission)
    assert first.status == "active"
    prove(owner)
    later = register(kind(**own_contact()), by=owner).registration
    assert later.status == "held"
    assert flags(later) == ["barred_party"]
    lift_directive(order.id, by=commission)
    screen_queued_organisations()
    assert flags(later) == []
    assert later.status == "active"
    assert faults() == []


def test_a_barred_party_cannot_grow_but_can_shrink_and_withdraw(owner, commission):
    site = register(all_year(), by=owner).registration
    direct("bar_party", site, by=commission)
    amend(site.id, {"channels": [30, 31, 32]}, by=owner)
    assert is_free(THEATRE, 32)
    amend(site.id, {"channels": [30]}, by=owner)
    assert is_free(THEATRE, 31)
    assert withdraw(site.id, by=owner).status == "withdrawn"


def test_a_barred_partys_contact_and_its_venues_are_flagged(owner, stranger, commission):
    direct("bar_party", register(headend(), by=owner).registration, by=commission)
    assert flags(register(microphones(), by=stranger).registration) == ["barred_party"]
    assert flags(register(microphones(**own_contact()), by=stranger).registration) == []
    request = register(venue(), by=owner).registration
    assert request.status == "on_notice"
    assert flags(request) == ["barred_party"]
