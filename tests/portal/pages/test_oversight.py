"""The docket, claims and the dashboard, by page and by API."""

import csv
import io
import re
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
from registrations.claims.models import Claim
from registrations.claims.services.filing import file_claim
from registrations.filings.models import Registration
from registrations.filings.services.owner import register
from registrations.incumbents.selectors import get_transmitter
from registrations.notices.mail import send_queued
from registrations.orders.services import issue_directive
from registrations.proceedings.models import Comment
from registrations.proceedings.notifications import follow_up
from registrations.proceedings.selectors import pending_about
from registrations.proceedings.services import file_comment
from registrations.usage.refusal_causes import REFUSAL_CAUSES
from tests.support import radio
from tests.support.answers import is_free, mail_to
from tests.support.commission import CLOSE, GRANT, closure, no_channels
from tests.support.world import (
    FAR_HEADEND,
    HEADEND,
    MAST,
    THEATRE,
    far_headend,
    fixed_device,
    headend,
    microphones,
    venue,
)

HOSTILE = '=1+1<script>alert("&")</script>'
VISITOR = "neighbor@example.org"
CONTACT = {
    "owner": "Prairie Cable",
    "contact_name": "Chief engineer",
    "contact_address": "1 Example Street, Hays, KS 67601",
    "contact_phone": "(785) 555-0100",
}


def post(client, route, body=None):
    return client.post(f"/api/v1/{route}/", body or {}, content_type="application/json")


def sheet(client, url):
    reply = client.get(f"{url}{'&' if '?' in url else '?'}format=csv")
    return list(csv.DictReader(io.StringIO(reply.getvalue().decode("utf-8-sig"))))


def link_mailed_to(address):
    return re.search(r"/confirm/\S+", mail_to(address)[-1])[0]


@pytest.fixture
def proceeding(owner):
    return pending_about(register(venue(), by=owner).registration.id)


def test_a_venue_goes_from_filing_to_grant_by_api(owner, stranger, commission, client_of, clock):
    filer, public, staff = map(client_of, (owner, stranger, commission))
    filed = post(filer, "registrations", venue())
    record, route = filed.json(), f"registrations/{filed.json()['id']}"
    assert (filed.status_code, record["status"]) == (201, "on_notice")
    assert post(public, f"{route}/comments", {"text": "No.", "objection": True}).status_code == 201
    assert [post(each, f"{route}/decision", GRANT).status_code for each in (filer, staff)] == [
        403,
        409,
    ]
    clock.move_to(CLOSE)
    assert post(public, f"{route}/comments", {"text": "Late."}).status_code == 409
    assert post(staff, f"{route}/decision", GRANT).json()["status"] == "active"
    assert post(staff, f"{route}/decision", GRANT).status_code == 409
    assert [
        each["text"] for each in Client().get(f"/api/v1/{route}/comments/").json()["results"]
    ] == ["No."]
    renewed = post(filer, f"{route}/renew").json()
    assert renewed["status"] == "active"
    assert filer.patch(f"/api/v1/{route}/", renewed, "application/json").json() == renewed
    assert (
        filer.delete(f"/api/v1/proceedings/{renewed['proceeding']}/").json()["status"]
        == "withdrawn"
    )


def test_claims_and_directives_by_api(owner, stranger, operator, commission, client_of):
    site = register(headend(), by=owner).registration
    claim = post(
        client_of(stranger),
        "claims",
        {"registration": site.id, "kind": "correction", "reason": "Name."},
    )
    assert (claim.status_code, claim.json()["status"]) == (201, "open")
    fix = {"outcome": "corrected", "reason": "So it is.", "changes": {"owner": "Plains Cable"}}
    resolved = post(client_of(operator), f"claims/{claim.json()['id']}/resolution", fix)
    assert resolved.json()["status"] == "corrected"
    assert Registration.get(site.id).record["owner"] == "Plains Cable"
    staff = client_of(commission)
    order = post(staff, "directives", closure()).json()
    assert (order["status"], order["applied_by"]) == ("active", ["ALFA"])
    assert staff.delete(f"/api/v1/directives/{order['id']}/").json()["status"] == "lifted"
    assert [each["status"] for each in Client().get("/api/v1/directives/").json()["results"]] == [
        "lifted"
    ]


@pytest.mark.parametrize(
    "body", ["null", "[]", "7", '{"kind": []}', '{"registration": {"kind": 1}, "file_number": "1"}']
)
@pytest.mark.parametrize(
    "route",
    ["claims", "directives", "grants", "registrations/ID/comments", "registrations/ID/decision"],
)
def test_a_malformed_body_is_a_400(proceeding, commission, client_of, route, body):
    route = route.replace("ID", proceeding.registration_id)
    assert post(client_of(commission), route, body).status_code == 400


@pytest.mark.parametrize(
    ("needed", "words"), [(16, "You need no registration"), (17, "more than the safe")]
)
def test_the_guide_tells_a_small_venue_that_it_needs_nothing(loaded, needed, words):
    query = {"lat": THEATRE.latitude, "lon": THEATRE.longitude, "needed": needed}
    page = Client().get("/venues/", query).text
    assert all(
        each in page for each in (words, "36, 38", "12 to 16 microphones", "February 10, 2027")
    )


def test_a_visitors_comment_counts_only_once_its_address_is_confirmed(proceeding):
    visitor, url = Client(), f"/docket/{proceeding.id}/"
    visitor.post(url, {"name": "A neighbor", "text": "No.", "objection": "on", "email": VISITOR})
    link = link_mailed_to(VISITOR)
    assert visitor.get(link).status_code == 200
    assert not Comment.objects.exists()
    assert [visitor.post(link).url for _ in range(2)] == [url, url]
    assert Comment.objects.get().objection


def test_a_comment_that_is_too_late_is_refused_and_its_text_is_kept(proceeding, clock):
    visitor, fields = Client(), {"name": "A neighbor", "text": "My long essay.", "email": VISITOR}
    clock.move_to(CLOSE - timedelta(seconds=1))
    visitor.post(f"/docket/{proceeding.id}/", fields)
    clock.move_to(CLOSE)
    assert visitor.post(link_mailed_to(VISITOR)).status_code == 409
    late = visitor.post(f"/docket/{proceeding.id}/", fields)
    assert (late.status_code, "My long essay." in late.text) == (409, True)


def test_links_expire_and_cannot_flood_an_inbox(loaded, clock):
    fields = {"kind": "correction", "reason": "Wrong.", "email": VISITOR}
    statuses = [Client().post("/report/station/1-1/", fields).status_code for _ in range(6)]
    assert statuses == [200] * 5 + [429]
    clock.shift(timedelta(days=7, seconds=1))
    assert Client().post(link_mailed_to(VISITOR)).status_code == 404
    assert not Claim.objects.exists()


def test_the_administrator_corrects_a_station_against_its_source_row(loaded, operator, client_of):
    claim = file_claim({"station": "1-1", "kind": "correction", "reason": "Power."}, by=VISITOR)
    staff, url = client_of(operator), f"/claims/{claim.id}/"
    typed = {k: v or "" for k, v in staff.get(f"{url}correct/").context["form"].initial.items()}
    typed |= {"rotation_deg": "0.0", "reason": "Its license says so."}
    assert (
        "erp_kw" in staff.post(f"{url}correct/", typed | {"erp_kw": "much"}).context["form"].errors
    )
    assert staff.post(f"{url}correct/", typed | {"erp_kw": "500"}).url == url
    assert get_transmitter("1-1").station.erp_kw == 500
    assert re.search(r"339.7</td>\s*<td>\s*<strong>500.0", Client().get(url).text)
    assert "corrected the Commission’s record" in Client().get("/stations/1-1/").text


def test_the_administrator_corrects_a_registration_on_its_own_form(owner, operator, client_of):
    site = register(headend(), by=owner).registration
    claim = file_claim(
        {"registration": site.id, "kind": "correction", "reason": "Name."}, by=VISITOR
    )
    typed = CONTACT | HEADEND._asdict() | {"received_call_sign": "WAAA", "owner": "Plains Cable"}
    staff, url = client_of(operator), f"/claims/{claim.id}/correct/"
    assert "reason" in staff.post(url, typed).context["form"].errors
    assert staff.post(url, typed | {"reason": "Renamed."}).status_code == 302
    assert Registration.get(site.id).record["owner"] == "Plains Cable"


def test_a_waiver_is_asked_for_and_entered_by_form(owner, commission, client_of):
    typed = (
        CONTACT
        | FAR_HEADEND._asdict()
        | {"received_call_sign": "WAAA", "waiver_commenced": "2027-01-01"}
    )
    filer, url = client_of(owner), "/register/mvpd_receive_site/"
    assert (
        "waiver_justification" in filer.post(url, typed | {"attested": "on"}).context["form"].errors
    )
    typed["waiver_justification"] = "No other signal."
    assert "open for comment" in filer.post(url, typed | {"attested": "on"}, follow=True).text
    entered = client_of(commission).post(
        "/docket/enter/mvpd_receive_site/", typed | {"file_number": "47"}, follow=True
    )
    assert "file number 47" in entered.text
    assert not is_free(FAR_HEADEND, 26)


def test_what_people_write_stays_text(owner, operator, commission, client_of):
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
        assert ("<script>alert" in page, HOSTILE in unescape(page)) == (False, True), url
    for url in lists:
        cells = [cell for row in sheet(staff, url) for cell in row.values()]
        assert (f"'{HOSTILE}" in cells, HOSTILE in cells) == (True, False), url
    entry = ElementTree.fromstring(staff.get("/docket/feed.atom").content).find("{*}entry")
    assert HOSTILE in entry.findtext("{*}title")
    assert "<script>" not in entry.findtext("{*}summary")
    follow_up()
    send_queued()
    messages = [each.message() for each in mail.outbox]
    assert any(HOSTILE in each.subject for each in mail.outbox)
    assert not any(each["Bcc"] for each in messages)


@pytest.fixture
def busy(owner, certified, commission, clock):
    for sent in (headend(), far_headend(), microphones(owner="Test"), fixed_device()):
        site = register(sent, by=owner).registration
        file_claim({"registration": site.id, "kind": "takedown", "reason": "Gone."}, by=VISITOR)
        clock.shift(timedelta(days=11))
    register(venue("2027-06-01"), by=owner)
    issue_directive(no_channels(), by=commission)


@pytest.mark.parametrize("scope", ["", "ALFA", "BRAV"])
def test_each_figure_links_to_a_list_that_exports_exactly_that_many(
    busy, commission, client_of, scope
):
    shown, staff = figures.all_figures(figures.Scope(scope)), client_of(commission)
    groups = ("headlines", "claim_ages", "kinds", "states", "months")
    every = [figure for group in groups for figure in shown[group]]
    assert [len(sheet(staff, each.url)) for each in every] == [each.total for each in every]
    expected = [0] * 7 + [1] if scope == "BRAV" else [1, 1, 4, 4, 0, 1, 0, 1]
    assert [each.total for each in shown["headlines"]] == expected


def test_the_dashboard_warns_of_a_comment_period_of_nothing(busy, commission, client_of, settings):
    staff = client_of(commission)
    assert "no time to comment" not in staff.get("/oversight/").text
    settings.TVWS_COMMENT_DAYS = 0
    assert "ALFA gives the public no time to comment" in staff.get("/oversight/").text
    assert sheet(staff, "/oversight/administrators.csv")[0]["copies"] == "agree"


@pytest.mark.parametrize(
    ("query", "actions"),
    [
        ("record=270111alfa4320000", ["received", "filed", "registered"]),
        ("person=STAFF@fcc", ["applied", "issued"]),
        ("person=visitor&type=claim&since=2027-01-22&until=2027-02-02", ["filed", "filed"]),
    ],
)
def test_the_audit_trail_is_searched_by_record_person_and_date(
    busy, commission, client_of, query, actions
):
    assert [
        row["action"] for row in sheet(client_of(commission), f"/oversight/audit/?{query}")
    ] == actions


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
    (day,) = sheet(staff, "/oversight/requests/")
    counted = ("requests", "channel_lists", "refused", "barred", "unauthorized", "outside_coverage")
    assert [int(day[name]) for name in counted] == [6, 4, 3, 1, 1, 1]
    usage = [list(row.values())[2:] for row in sheet(staff, "/operations/usage/?month=2027-01")]
    assert usage == [["Prairie Cable", "3", "1"], ["Rival Cable", "1", "0"]]
    assert sheet(staff, "/operations/usage/?month=2027-02") == []
    assert all(
        staff.get(url).status_code == 200
        for url in ("/oversight/requests/", "/operations/usage/?month=x")
    )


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
