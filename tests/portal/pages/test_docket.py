"""Requests to the Commission, comments and directives, by page and by API."""

from datetime import timedelta

import pytest
from django.test import Client

from registrations.filings.services.owner import register
from registrations.proceedings.models import Comment
from registrations.proceedings.selectors import pending_about
from tests.portal.pages.helpers import CONTACT, VISITOR, link_mailed_to, post_json
from tests.support.answers import is_free
from tests.support.commission import CLOSE, GRANT, closure
from tests.support.world import (
    FAR_HEADEND,
    FIRST_NIGHT,
    THEATRE,
    far_headend,
    venue,
)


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


def venue_form(**counts):
    times = {"day": FIRST_NIGHT, "start": "19:00", "end": "22:00"}
    return {
        "venue": "Prairie Playhouse",
        "shape": "points",
        "places": f"{THEATRE.latitude:.5f}, {THEATRE.longitude:.5f}",
        "schedule-TOTAL_FORMS": 1,
        "schedule-INITIAL_FORMS": 0,
        **{f"schedule-0-{name}": value for name, value in times.items()},
        **counts,
    }


def test_an_amendments_preview_leaves_out_the_channels_that_saving_would(owner, client_of):
    filed = register(venue(), by=owner).registration
    fields = venue_form(on_30=6, on_31=8, on_36=8, on_38=8)
    page = client_of(owner).post(f"/register/event_venue/preview/?changing={filed.id}", fields)
    assert page.context["record"]["channels"] == [30, 31]


def test_a_preview_refuses_to_amend_a_registration_of_another_kind(owner, client_of):
    waiver = register(far_headend(), by=owner).registration
    fields = venue_form(on_30=8, on_36=8, on_38=8)
    page = client_of(owner).post(f"/register/event_venue/preview/?changing={waiver.id}", fields)
    assert page.status_code == 400
    assert "cannot be amended with this form" in page.text
