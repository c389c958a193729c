"""Tests of what a request's page says about a decision that was made at another administrator."""

from django.test import Client

from registrations.filings.services.owner import register
from registrations.orders.services import accept_or_decline, decide
from registrations.proceedings.selectors import pending_about
from tests.support.commission import CLOSE, GRANT
from tests.support.world import venue


def test_the_page_says_whether_the_origin_has_yet_to_apply_a_decision_or_declined_it(
    federation, clock
):
    alfa, bravo, _ = federation
    with alfa:
        proceeding = pending_about(register(venue(), by=alfa.owner).registration.id)
    federation.sync()
    clock.move_to(CLOSE)

    def page_text():
        return " ".join(Client().get(f"/docket/{proceeding.id}/").text.split())

    with bravo:
        order = decide(proceeding.id, GRANT, by=bravo.commission)
        assert "Granted. Waiting for ALFA Data to apply the decision." in page_text()
    federation.sync()
    with alfa:
        accept_or_decline(order.id, accept=False, by=alfa.operator, reason="Not confirmed.")
    federation.sync()
    with bravo:
        assert "Granted at BRAV, but ALFA Data did not apply the decision." in page_text()
