"""Proceedings, claims and orders across three administrators. ALFA and BRAV obey CHAR's orders."""

from datetime import timedelta

import pytest

from federation.peers.services import add_peer, remove_peer
from federation.peers.status import administrator_statuses
from portal.server.provisioning import card_of
from registrations.claims.selectors import get_claim
from registrations.claims.services import handling, reminders
from registrations.claims.services.filing import file_claim
from registrations.core.errors import ConflictError, ForbiddenError, InvalidError
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register
from registrations.journal import services as journal
from registrations.journal.models import Chain
from registrations.orders.models import Order
from registrations.orders.selectors import describe
from registrations.orders.services import accept_or_decline, decide, issue_directive, lift_directive
from registrations.proceedings import selectors as docket
from registrations.proceedings.notifications import follow_up
from registrations.proceedings.services import file_comment
from registrations.usage.selectors import traffic_since
from registrations.usage.services import add_counts, publish_tallies
from tests.support.answers import alarms, faults, is_free, mail_to, refused, subjects_to
from tests.support.commission import CLOSE, DENY, GRANT, SHOW, closure, removal
from tests.support.world import HEADEND, NOW, THEATRE, headend, venue


def everywhere(federation, ask):
    """Return what `ask` gives at each administrator, and check that each one's data is sound."""
    answers = []
    for administrator in federation:
        with administrator:
            assert faults() == []
            answers.append(ask())
    return answers


def receipt_outcomes(order):
    return {
        each["administrator"]: each["outcome"] for each in describe(Order.get(order.id))["receipts"]
    }


@pytest.fixture
def proceeding(federation):
    with federation.alfa as alfa:
        found = docket.pending_about(register(venue(), by=alfa.owner).registration.id)
    federation.sync()
    return found


@pytest.fixture
def site(federation):
    with federation.alfa as alfa:
        registration = register(headend(), by=alfa.owner).registration
    federation.sync()
    return registration


def test_a_venue_is_objected_to_at_one_peer_and_granted_at_another(federation, proceeding, clock):
    alfa, bravo, charlie = federation
    with bravo:
        file_comment(proceeding.id, {"text": "Too many.", "objection": True}, by=bravo.owner)
    clock.move_to(CLOSE)
    federation.sync()
    with charlie:
        assert [each.objection for each in docket.comments()] == [True]
        decide(proceeding.id, GRANT, by=charlie.commission)
        with refused(ConflictError, "has not applied that decision"):
            decide(proceeding.id, DENY, by=charlie.commission)
    federation.sync()
    assert everywhere(federation, lambda: is_free(THEATRE, 30, SHOW)) == [False] * 3
    assert everywhere(federation, lambda: Registration.objects.get().flagged) == [False] * 3
    everywhere(federation, follow_up)
    with alfa:
        assert any("Too many." in each for each in mail_to(alfa.owner))
    with bravo:
        assert "has granted" in subjects_to(bravo.owner)[-1]


def test_of_two_decisions_made_at_once_the_first_to_reach_the_origin_counts(
    federation, proceeding, clock
):
    alfa, _, charlie = federation
    clock.move_to(CLOSE)
    with charlie:
        late = decide(proceeding.id, GRANT, by=charlie.commission)
    with alfa:
        decide(proceeding.id, DENY, by=alfa.commission)
    federation.sync()
    assert everywhere(federation, lambda: Registration.objects.get().status) == ["denied"] * 3
    with charlie:
        assert receipt_outcomes(late) == {"ALFA": "refused"}


def test_a_venue_granted_by_a_non_relaying_peer_protects_and_is_flagged(
    federation, proceeding, clock
):
    alfa, bravo, _ = federation
    clock.move_to(CLOSE)
    with alfa:
        decide(proceeding.id, GRANT, by=alfa.commission)
    federation.sync()
    with alfa:
        amend(proceeding.registration_id, {"owner": "Prairie Stage"}, by=alfa.owner)
    federation.sync()
    assert everywhere(federation, lambda: is_free(THEATRE, 30, SHOW)) == [False] * 3
    assert everywhere(federation, lambda: Registration.objects.get().flagged) == [False, True, True]
    with bravo:
        add_peer(card_of(alfa.home), relays_orders=True)
        assert not Registration.objects.get().flagged


def test_a_decision_from_a_non_relaying_peer_waits_for_the_origin(federation, proceeding, clock):
    alfa, bravo, _ = federation
    clock.move_to(CLOSE)
    with bravo:
        order = decide(proceeding.id, GRANT, by=bravo.commission)
    federation.sync()
    with alfa:
        assert Registration.objects.get().status == "on_notice"
        assert len(alarms()) == 1
        accept_or_decline(order.id, accept=True, by=alfa.operator)
        assert Registration.objects.get().status == "active"
        assert alarms() == []


def test_a_claim_travels_to_the_origin_and_its_outcome_comes_back(federation, site):
    alfa, bravo, _ = federation
    with bravo:
        claim = file_claim(
            {"registration": site.id, "kind": "takedown", "reason": "Gone."}, by="v@example.org"
        )
        with refused(ForbiddenError, "handled there"):
            handling.resolve(claim.id, {"outcome": "removed", "reason": "So."}, by=bravo.operator)
    federation.sync()
    with alfa:
        assert get_claim(claim.id).email == ""
        assert len(mail_to(alfa.owner)) == 1
        handling.resolve(claim.id, {"outcome": "removed", "reason": "So."}, by=alfa.operator)
    federation.sync()
    assert (
        everywhere(federation, lambda: (get_claim(claim.id).status, is_free(HEADEND, 26)))
        == [("removed", True)] * 3
    )
    with bravo:
        reminders.follow_up()
        assert "resolved: removed" in subjects_to("v@example.org")[-1]


def test_a_claim_is_escalated_even_if_its_origin_never_takes_it(federation, site, clock):
    alfa, bravo, charlie = federation
    alfa.up = False
    with bravo:
        file_claim({"registration": site.id, "kind": "takedown", "reason": "Gone."}, by=bravo.owner)
    federation.sync()
    clock.shift(timedelta(days=8))
    with charlie:
        reminders.follow_up()
        assert "escalated" in subjects_to(charlie.commission)[0]


def test_a_removal_acts_on_every_copy_while_its_origin_is_down(federation, site):
    alfa, bravo, charlie = federation
    alfa.up = False
    with charlie:
        order = issue_directive(removal(site), by=charlie.commission)
    federation.sync()
    assert everywhere(federation, lambda: is_free(HEADEND, 26)) == [False, True, True]
    with alfa:
        amend(site.id, {"owner": "Prairie Television"}, by=alfa.owner)
    alfa.up = True
    bravo.sync()
    with bravo:
        assert is_free(HEADEND, 26)
        assert register(headend(), by=bravo.owner).registration.status == "held"
    federation.sync()
    with charlie:
        assert describe(Order.get(order.id))["applied_by"] == ["ALFA", "BRAV", "CHAR"]
        lift_directive(order.id, by=charlie.commission)
    federation.sync()
    assert everywhere(federation, lambda: Registration.get(site.id).status) == ["active"] * 3


def test_orders_from_a_non_relaying_peer_wait_and_are_not_forwarded(federation):
    alfa, bravo, charlie = federation
    with alfa:
        order = issue_directive(closure(), by=alfa.commission)
    federation.sync()
    with charlie:
        with refused(ForbiddenError):
            accept_or_decline(order.id, accept=True, by=charlie.commission)
        accept_or_decline(order.id, accept=True, by=charlie.operator)
        with refused(ConflictError):
            accept_or_decline(order.id, accept=True, by=charlie.operator)
    federation.sync()
    assert everywhere(federation, lambda: is_free(THEATRE, 30)) == [False, True, False]
    with bravo:
        assert "--relays-orders" in alarms()[0]
        with refused(InvalidError):
            accept_or_decline(order.id, accept=False, by=bravo.operator)
    with alfa:
        lift_directive(order.id, by=alfa.commission)
    federation.sync()
    with bravo:
        assert receipt_outcomes(order) == {"ALFA": "lifted", "BRAV": "lifted", "CHAR": "applied"}
        assert alarms() == []


def test_the_commission_lifts_a_directive_from_another_administrator(federation):
    alfa, _, charlie = federation
    with alfa:
        order = issue_directive(closure(), by=alfa.commission)
    federation.sync()
    with charlie:
        lift_directive(order.id, by=charlie.commission)
    federation.sync()
    assert everywhere(federation, lambda: (is_free(THEATRE, 30), alarms())) == [(True, [])] * 3


def test_a_peer_cannot_change_an_order_that_was_accepted(federation):
    alfa, bravo, _ = federation
    with alfa:
        order = issue_directive(closure(), by=alfa.commission)
    federation.sync()
    with bravo:
        accept_or_decline(order.id, accept=True, by=bravo.operator)
    with alfa, journal.change(by=None) as change:
        order.set_record(order.record | {"channels": [40]})
        change.save("issued", order)
    federation.sync()
    with bravo:
        assert Order.get(order.id).record["channels"] == [30, 36]
        assert "cannot be changed" in alarms()[0]
        assert faults() == []


def test_discarding_a_peer_ends_its_directives(federation, site):
    alfa, _, charlie = federation
    with charlie:
        issue_directive(closure(), by=charlie.commission)
        issue_directive(removal(site), by=charlie.commission)
    federation.sync()
    with alfa:
        remove_peer("CHAR", discard_records=True)
        assert is_free(THEATRE, 30)
        assert not is_free(HEADEND, 26)
        assert faults() == []


def test_statuses_show_terms_lag_and_disagreement(federation, site, clock):
    alfa, bravo, charlie = federation
    with charlie:
        Chain.objects.filter(pk="ALFA").update(digest="1" * 64)
    alfa.sync()
    with alfa:
        assert [each.copies for each in administrator_statuses()] == ["agree", "agree", "differ"]
        amend(site.id, {"owner": "Prairie Television"}, by=alfa.owner)
        _, behind, _ = administrator_statuses()
    assert behind.behind == 1
    assert behind.behind_since == NOW
    assert behind.copies == "agree"
    assert behind.code == bravo.code
    assert str(behind.term_ends) == "2031-06-01"


def test_daily_counts_replicate_without_their_organisations(federation, clock):
    alfa, bravo, _ = federation
    for minutes, expected in ((0, 2), (14, 2), (1, 6)):
        clock.shift(timedelta(minutes=minutes))
        with alfa:
            add_counts(alfa.owner.organisation_id, {"requests": 2})
            publish_tallies()
        federation.sync()
        with bravo:
            assert traffic_since(NOW.date()) == [(NOW.date(), "ALFA", {"requests": expected})]
