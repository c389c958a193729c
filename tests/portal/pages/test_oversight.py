"""The staff pages: the dashboard, the audit trail and usage counts."""

from datetime import timedelta
from html import unescape

import pytest
from defusedxml import ElementTree
from django.core import mail
from django.test import Client

from portal.pages.oversight import figures
from portal.paws.errors import Code
from protection.geodesy import Position
from protection.states import state_at
from registrations.claims.services.filing import file_claim
from registrations.filings.services.owner import register
from registrations.notices.mail import send_queued
from registrations.orders.services import issue_directive
from registrations.proceedings.notifications import follow_up
from registrations.proceedings.selectors import pending_about
from registrations.proceedings.services import file_comment
from registrations.usage.refusal_causes import REFUSAL_CAUSES
from tests.portal.pages.helpers import VISITOR, download_csv
from tests.support import radio
from tests.support.commission import closure, no_channels
from tests.support.world import (
    MAST,
    far_headend,
    fixed_device,
    headend,
    microphones,
    venue,
)

HOSTILE = '=1+1<script>alert("&")</script>'


def test_hostile_text_is_escaped_in_pages_downloads_the_feed_and_email(
    owner, operator, commission, client_of
):
    filed = register(
        venue(venue=HOSTILE + "\r\nBcc: x@example.org", owner=HOSTILE), by=owner
    ).registration
    proceeding = pending_about(filed.id)
    file_comment(proceeding.id, {"name": HOSTILE, "text": HOSTILE}, by=VISITOR)
    claim = file_claim(
        {"registration": filed.id, "kind": "takedown", "reason": HOSTILE}, by=VISITOR
    )
    order = issue_directive(closure(reference=HOSTILE), by=commission)
    staff = client_of(operator)
    lists = ("/registry/", "/docket/", "/claims/", "/orders/", "/oversight/audit/")
    pages = (
        f"/docket/{proceeding.id}/",
        f"/claims/{claim.id}/",
        f"/orders/{order.id}/",
        "/oversight/",
    )
    for url in (*lists, *pages, f"/registry/{filed.id}/"):
        page = staff.get(url).text
        assert "<script>alert" not in page, url
        assert HOSTILE in unescape(page), url
    for url in lists:
        cells = [cell for row in download_csv(staff, url) for cell in row.values()]
        assert f"'{HOSTILE}" in cells, url
        assert HOSTILE not in cells, url
    entry = ElementTree.fromstring(staff.get("/docket/feed.atom").content).find("{*}entry")
    assert HOSTILE in entry.findtext("{*}title")
    assert "<script>" not in entry.findtext("{*}summary")
    follow_up()
    send_queued()
    messages = [each.message() for each in mail.outbox]
    assert any(HOSTILE in each.subject for each in mail.outbox)
    assert not any(each["Bcc"] for each in messages)


@pytest.fixture
def mixed_activity(owner, certified, commission, clock):
    """Make four registrations with a claim on each, 11 days apart, then a venue and a directive."""
    for sent in (headend(), far_headend(), microphones(owner="Test"), fixed_device()):
        site = register(sent, by=owner).registration
        file_claim({"registration": site.id, "kind": "takedown", "reason": "Gone."}, by=VISITOR)
        clock.shift(timedelta(days=11))
    register(venue("2027-06-01"), by=owner)
    issue_directive(no_channels(), by=commission)


@pytest.mark.parametrize("scope", ["", "ALFA", "BRAV"])
def test_each_figure_links_to_a_list_that_exports_exactly_that_many(
    mixed_activity, commission, client_of, scope
):
    shown = figures.all_figures(figures.Scope(scope))
    staff = client_of(commission)
    groups = ("headlines", "claim_ages", "kinds", "states", "months")
    counted = [figure for group in groups for figure in shown[group]]
    for figure in counted:
        assert len(download_csv(staff, figure.url)) == figure.total, figure
    expected = [0] * 7 + [1] if scope == "BRAV" else [1, 1, 4, 4, 0, 1, 0, 1]
    assert [each.total for each in shown["headlines"]] == expected


def test_the_dashboard_warns_of_a_comment_period_of_nothing(
    mixed_activity, commission, client_of, settings
):
    staff = client_of(commission)
    assert "no time to comment" not in staff.get("/oversight/").text
    settings.TVWS_COMMENT_DAYS = 0
    assert "ALFA gives the public no time to comment" in staff.get("/oversight/").text
    assert download_csv(staff, "/oversight/administrators.csv")[0]["copies"] == "agree"


@pytest.mark.parametrize(
    ("query", "actions"),
    [
        ("record=270111alfa4320000", ["received", "filed", "registered"]),
        ("person=STAFF@fcc", ["applied", "issued", "made"]),
        ("person=visitor&type=claim&since=2027-01-22&until=2027-02-02", ["filed", "filed"]),
    ],
)
def test_the_audit_trail_is_searched_by_record_person_and_date(
    mixed_activity, commission, client_of, query, actions
):
    rows = download_csv(client_of(commission), f"/oversight/audit/?{query}")
    assert [row["action"] for row in rows] == actions


def test_requests_refusals_and_usage_are_counted(
    owner, stranger, certified, commission, client_of, clock
):
    device = client_of(owner)
    radio.send(device, radio.registration())
    radio.send(device, radio.request("getSpectrumBatch", locations=[radio.point()] * 3))
    radio.send(device, radio.request("getSpectrum", at=Position(51, 0)))
    radio.send(client_of(stranger), radio.request("getSpectrum"))
    radio.send(Client(), radio.request("getSpectrum"))
    issue_directive(no_channels(), by=commission)
    radio.send(device, radio.request("getSpectrum"))
    staff = client_of(commission)
    (day,) = download_csv(staff, "/oversight/requests/")
    assert day["requests"] == "6"
    assert day["channel_lists"] == "4"
    assert day["refused"] == "3"
    for cause in ("barred", "unauthorized", "outside_coverage"):
        assert day[cause] == "1"
    usage = [
        list(row.values())[2:] for row in download_csv(staff, "/operations/usage/?month=2027-01")
    ]
    assert usage == [["Prairie Cable", "3", "1"], ["Rival Cable", "1", "0"]]
    assert download_csv(staff, "/operations/usage/?month=2027-02") == []
    assert staff.get("/oversight/requests/").status_code == 200
    assert staff.get("/operations/usage/?month=x").status_code == 200


@pytest.mark.parametrize(
    ("position", "state"),
    [
        (MAST, "KS"),
        ((39.1, -94.58), "MO"),
        ((39.11, -94.63), "KS"),
        ((38.9, -77.03), "DC"),
        ((13.47, 144.75), "GU"),
        ((18.34, -64.93), "VI"),
        ((21.2, -157.9), "HI"),
        ((61.2, -149.9), "AK"),
    ],
)
def test_a_place_is_counted_in_its_state(position, state):
    assert state_at(Position(*position)) == state


def test_every_paws_error_is_a_cause_of_refusal():
    assert list(REFUSAL_CAUSES) == ["barred", *(code.name.lower() for code in Code)]
