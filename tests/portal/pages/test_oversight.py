"""The staff pages: the dashboard, the audit trail and usage counts."""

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


def post_json(client, route, body=None):
    return client.post(f"/api/v1/{route}/", body or {}, content_type="application/json")


def download_csv(client, url):
    """Return the rows of a list's CSV download, as dictionaries."""
    separator = "&" if "?" in url else "?"
    reply = client.get(f"{url}{separator}format=csv")
    return list(csv.DictReader(io.StringIO(reply.getvalue().decode("utf-8-sig"))))


def link_mailed_to(address):
    return re.search(r"/confirm/\S+", mail_to(address)[-1])[0]


@pytest.fixture
def proceeding(owner):
    return pending_about(register(venue(), by=owner).registration.id)


def test_a_venue_goes_from_filing_to_grant_by_api(owner, stranger, commission, client_of, clock):
    filer = client_of(owner)
    objector = client_of(stranger)
    staff = client_of(commission)
    filed = post_json(filer, "registrations", venue())
    assert filed.status_code == 201
    assert filed.json()["status"] == "on_notice"
    route = f"registrations/{filed.json()['id']}"

    objection = {"text": "No.", "objection": True}
    assert post_json(objector, f"{route}/comments", objection).status_code == 201
    assert post_json(filer, f"{route}/decision", GRANT).status_code == 403
    assert post_json(staff, f"{route}/decision", GRANT).status_code == 409

    clock.move_to(CLOSE)
    assert post_json(objector, f"{route}/comments", {"text": "Late."}).status_code == 409
    assert post_json(staff, f"{route}/decision", GRANT).json()["status"] == "active"
    assert post_json(staff, f"{route}/decision", GRANT).status_code == 409
    comments = Client().get(f"/api/v1/{route}/comments/").json()["results"]
    assert [comment["text"] for comment in comments] == ["No."]

    renewed = post_json(filer, f"{route}/renew").json()
    assert renewed["status"] == "active"
    assert filer.patch(f"/api/v1/{route}/", renewed, "application/json").json() == renewed
    withdrawn = filer.delete(f"/api/v1/proceedings/{renewed['proceeding']}/").json()
    assert withdrawn["status"] == "withdrawn"


def test_a_claim_is_filed_and_resolved_by_api(owner, stranger, operator, client_of):
    site = register(headend(), by=owner).registration
    claim = post_json(
        client_of(stranger),
        "claims",
        {"registration": site.id, "kind": "correction", "reason": "Name."},
    )
    assert claim.status_code == 201
    assert claim.json()["status"] == "open"
    fix = {"outcome": "corrected", "reason": "So it is.", "changes": {"owner": "Plains Cable"}}
    resolved = post_json(client_of(operator), f"claims/{claim.json()['id']}/resolution", fix)
    assert resolved.json()["status"] == "corrected"
    assert Registration.get(site.id).record["owner"] == "Plains Cable"


def test_a_directive_is_issued_and_lifted_by_api(loaded, commission, client_of):
    staff = client_of(commission)
    order = post_json(staff, "directives", closure()).json()
    assert order["status"] == "active"
    assert order["applied_by"] == ["ALFA"]
    assert staff.delete(f"/api/v1/directives/{order['id']}/").json()["status"] == "lifted"
    (listed,) = Client().get("/api/v1/directives/").json()["results"]
    assert listed["status"] == "lifted"


@pytest.mark.parametrize(
    "body", ["null", "[]", "7", '{"kind": []}', '{"registration": {"kind": 1}, "file_number": "1"}']
)
@pytest.mark.parametrize(
    "route",
    ["claims", "directives", "grants", "registrations/ID/comments", "registrations/ID/decision"],
)
def test_a_malformed_body_is_a_400(proceeding, commission, client_of, route, body):
    route = route.replace("ID", proceeding.registration_id)
    assert post_json(client_of(commission), route, body).status_code == 400


@pytest.mark.parametrize(
    ("needed", "message"), [(16, "You need no registration"), (17, "more than the safe")]
)
def test_the_guide_tells_a_small_venue_that_it_needs_nothing(loaded, needed, message):
    query = {"lat": THEATRE.latitude, "lon": THEATRE.longitude, "needed": needed}
    page = Client().get("/venues/", query).text
    for expected in (message, "36, 38", "12 to 16 microphones", "February 10, 2027"):
        assert expected in page


def test_a_visitors_comment_counts_only_once_its_address_is_confirmed(proceeding):
    visitor = Client()
    url = f"/docket/{proceeding.id}/"
    visitor.post(url, {"name": "A neighbor", "text": "No.", "objection": "on", "email": VISITOR})
    link = link_mailed_to(VISITOR)
    assert visitor.get(link).status_code == 200
    assert not Comment.objects.exists()
    assert [visitor.post(link).url for _ in range(2)] == [url, url]
    assert Comment.objects.get().objection


def test_a_comment_that_is_too_late_is_refused_and_its_text_is_kept(proceeding, clock):
    visitor = Client()
    fields = {"name": "A neighbor", "text": "My long essay.", "email": VISITOR}
    clock.move_to(CLOSE - timedelta(seconds=1))
    visitor.post(f"/docket/{proceeding.id}/", fields)
    clock.move_to(CLOSE)
    assert visitor.post(link_mailed_to(VISITOR)).status_code == 409
    late = visitor.post(f"/docket/{proceeding.id}/", fields)
    assert late.status_code == 409
    assert "My long essay." in late.text


def test_links_expire_and_cannot_flood_an_inbox(loaded, clock):
    fields = {"kind": "correction", "reason": "Wrong.", "email": VISITOR}
    statuses = [Client().post("/report/station/1-1/", fields).status_code for _ in range(6)]
    assert statuses == [200] * 5 + [429]
    clock.shift(timedelta(days=7, seconds=1))
    assert Client().post(link_mailed_to(VISITOR)).status_code == 404
    assert not Claim.objects.exists()


def test_the_administrator_corrects_a_station_against_its_source_row(loaded, operator, client_of):
    claim = file_claim({"station": "1-1", "kind": "correction", "reason": "Power."}, by=VISITOR)
    staff = client_of(operator)
    url = f"/claims/{claim.id}/"
    initial = staff.get(f"{url}correct/").context["form"].initial
    fields = {name: value or "" for name, value in initial.items()}
    fields |= {"rotation_deg": "0.0", "reason": "Its license says so."}
    refused = staff.post(f"{url}correct/", fields | {"erp_kw": "much"})
    assert "erp_kw" in refused.context["form"].errors
    assert staff.post(f"{url}correct/", fields | {"erp_kw": "500"}).url == url
    assert get_transmitter("1-1").station.erp_kw == 500
    assert re.search(r"339.7</td>\s*<td>\s*<strong>500.0", Client().get(url).text)
    assert "corrected the Commission’s record" in Client().get("/stations/1-1/").text


def test_the_administrator_corrects_a_registration_on_its_own_form(owner, operator, client_of):
    site = register(headend(), by=owner).registration
    claim = file_claim(
        {"registration": site.id, "kind": "correction", "reason": "Name."}, by=VISITOR
    )
    fields = CONTACT | HEADEND._asdict() | {"received_call_sign": "WAAA", "owner": "Plains Cable"}
    staff = client_of(operator)
    url = f"/claims/{claim.id}/correct/"
    assert "reason" in staff.post(url, fields).context["form"].errors
    assert staff.post(url, fields | {"reason": "Renamed."}).status_code == 302
    assert Registration.get(site.id).record["owner"] == "Plains Cable"


def test_a_waiver_is_asked_for_and_entered_by_form(owner, commission, client_of):
    fields = (
        CONTACT
        | FAR_HEADEND._asdict()
        | {"received_call_sign": "WAAA", "waiver_commenced": "2027-01-01"}
    )
    filer = client_of(owner)
    url = "/register/mvpd_receive_site/"
    refused = filer.post(url, fields | {"attested": "on"})
    assert "waiver_justification" in refused.context["form"].errors
    fields["waiver_justification"] = "No other signal."
    assert "open for comment" in filer.post(url, fields | {"attested": "on"}, follow=True).text
    entered = client_of(commission).post(
        "/docket/enter/mvpd_receive_site/", fields | {"file_number": "47"}, follow=True
    )
    assert "file number 47" in entered.text
    assert not is_free(FAR_HEADEND, 26)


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
        ("person=STAFF@fcc", ["applied", "issued"]),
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
