"""The registration forms, the public registry and the look-up page."""

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from portal.pages.forms.microphones import MicrophoneForm
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register
from registrations.incumbents.changes import FORCE
from registrations.incumbents.services import StationSet, load
from tests.support.world import HEADEND, THEATRE, TOWER, away, headend, microphones, station

CONTACT = {
    "owner": "Prairie Cable",
    "contact_name": "Chief engineer",
    "contact_address": "1 Example Street",
    "contact_phone": "785-555-0100",
}
SITE = {**HEADEND._asdict(), "received_call_sign": "waaa"}
SHOW = {
    "call_sign": "WAAA",
    "shape": "points",
    "places": "{}, {}".format(*THEATRE),
    "channels": [30],
    "schedule-TOTAL_FORMS": 3,
    "schedule-INITIAL_FORMS": 0,
    "schedule-0-day": "2027-01-12",
    "schedule-0-start": "19:00",
    "schedule-0-end": "22:00",
    "schedule-0-DELETE": "on",
    "schedule-2-day": "2027-01-15",
    "schedule-2-start": "19:00",
    "schedule-2-end": "01:00",
    "schedule-2-repeat": "WEEKLY",
    "schedule-2-days": ["FR", "SA"],
    "schedule-2-until": "2027-03-01",
}


@pytest.fixture
def owner_client(owner, client_of):
    return client_of(owner)


@pytest.mark.parametrize("kind", ["mvpd_receive_site", "translator_receive_site"])
def test_the_form_registers_a_site_and_looks_up_its_channel(owner_client, kind):
    fields = CONTACT | SITE | {"call_sign": "K09AB", "attested": "on"}
    page = owner_client.post(f"/register/{kind}/", fields, follow=True)
    record = Registration.objects.get().record
    assert record["kind"] == kind
    assert record["channel"] == 26
    assert "30.0 km long, toward 180° true" in page.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"attested": ""}, "received over the air and used"),
        (TOWER._asdict(), "83.1 km inside"),
        ({"contact_phone": "12"}, "area code"),
        ({"received_call_sign": "WZZZ"}, "No station"),
    ],
)
def test_a_refused_form_says_why_and_keeps_what_was_typed(owner_client, change, message):
    page = owner_client.post(
        "/register/mvpd_receive_site/", CONTACT | SITE | {"attested": "on"} | change
    )
    assert page.status_code == 400
    assert Registration.objects.count() == 0
    assert message in page.text
    assert 'value="1 Example Street"' in page.text


@pytest.mark.parametrize(
    ("fields", "message", "map_roles"),
    [
        ({}, "Give the station", set()),
        ({"received_call_sign": "waaa"}, "Now place your site", {"contour", "transmitter"}),
        (SITE | TOWER._asdict(), "already protected", {"contour", "transmitter", "site"}),
        (SITE, "Eligible", {"contour", "transmitter", "co_channel", "adjacent", "site"}),
    ],
)
def test_the_preview_shows_eligibility_and_saves_nothing(owner_client, fields, message, map_roles):
    page = owner_client.post("/register/translator_receive_site/preview/", fields)
    assert message in page.text
    assert {each["properties"]["role"] for each in page.context["features"]} == map_roles
    assert not Registration.objects.exists()


def test_the_microphone_form_builds_a_schedule(owner_client):
    assert (
        "Sat Jan 16, 7:00 p.m." in owner_client.post("/register/licensed_lpas/preview/", SHOW).text
    )
    page = owner_client.post("/register/licensed_lpas/", CONTACT | SHOW, follow=True)
    (event,) = Registration.objects.get().record["schedule"]
    assert event["rrule"] == "FREQ=WEEKLY;UNTIL=20270301;BYDAY=FR,SA"
    assert "Every week on Fri, Sat, until Mar 1, 2027" in page.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"schedule-2-end_day": "2027-01-15"}, 'id="id_schedule-2-end_error">The end must'),
        ({"places": "1, 2\nhere"}, "Line 2"),
        ({"shape": "quadrilaterals"}, "four corners"),
        ({"schedule-2-DELETE": "on"}, "at least one time"),
        ({"schedule-TOTAL_FORMS": "x"}, "Nothing is saved"),
    ],
)
def test_a_refused_microphone_form_points_to_the_error(owner_client, change, message):
    assert message in owner_client.post("/register/licensed_lpas/", CONTACT | SHOW | change).text
    assert owner_client.post("/register/licensed_lpas/preview/", SHOW | change).status_code == 200


@pytest.mark.parametrize(
    "rrule", ["", "FREQ=DAILY;UNTIL=20270301", "FREQ=WEEKLY;BYDAY=SU,MO", "FREQ=MONTHLY;BYDAY=1SA"]
)
def test_saving_the_amend_form_untouched_changes_nothing(owner_client, owner, rrule):
    corners = [away(1, azimuth, THEATRE)._asdict() for azimuth in (0, 90, 180, 270)]
    schedule = [{"start": "2027-01-12T19:00:30", "end": "2027-01-12T22:00", "rrule": rrule}]
    fields = microphones(points=None, quadrilaterals=[corners], schedule=schedule, venue="Hall")
    url = f"/registry/{register(fields, by=owner).registration.id}/amend/"
    form = owner_client.get(url).context["form"]
    assert isinstance(form, MicrophoneForm)
    parts = (form, form.events.management_form, *form.events)
    shown = {field.html_name: field.value() for part in parts for field in part}
    page = owner_client.post(
        url, {name: value for name, value in shown.items() if value}, follow=True
    )
    assert "Nothing was changed" in page.text


def test_an_owner_renews_and_withdraws_on_the_web(owner_client, owner):
    url = f"/registry/{register(microphones(), by=owner).registration.id}/"
    assert "Renewed until January 11, 2028" in owner_client.post(f"{url}renew/", follow=True).text
    assert "protects nothing" in owner_client.post(f"{url}withdraw/", follow=True).text
    assert owner_client.get(f"{url}amend/").status_code == 409


def test_history_shows_what_changed(owner, client):
    site = register(headend(), by=owner).registration
    amend(site.id, {"owner": "New Cable", "contact": {"email": "other@example.org"}}, by=owner)
    page = client.get(f"/registry/{site.id}/").text
    assert "Owner: from <del>Prairie Cable</del> to <ins>New Cable</ins>" in page
    assert "example.org" not in page


def test_markup_in_a_record_is_escaped(owner_client, owner):
    markup = "</script><img src=x>{0}"
    show = register(microphones(owner=markup, venue=markup), by=owner).registration
    amend(show.id, {"channels": [40]}, by=owner, reason=markup)
    load(StationSet(markup, [station(markup, licensee=markup)]))
    lookup = "/channels/?lat={}&lon={}".format(*TOWER)
    for url in ("/registry/", f"/registry/{show.id}/", "/stations/", "/stations/1-1/", lookup):
        page = owner_client.get(url).text
        assert "<img src=x>" not in page
        assert "&lt;img src=x&gt;{0}" in page


@pytest.mark.parametrize(
    ("url", "count"),
    [
        ("/registry/?q=prairie+HAYS", 2),
        ("/registry/?q=%25", 0),
        ("/registry/?q=waaa&channel=26", 1),
        ("/registry/?channel=x&page=9", 0),
        ("/stations/?q=waaa", 1),
        ("/stations/?q=%00", 0),
    ],
)
def test_the_registry_is_searchable(owner, client, url, count):
    register(headend(), by=owner)
    register(microphones(), by=owner)
    assert len(client.get(url).context["page"]) == count


def test_a_station_that_left_the_data_keeps_its_history(loaded, client):
    load(StationSet("later.csv", [station("WBBB", facility_id=2)]), consent=FORCE)
    page = client.get("/stations/1-1/")
    assert page.status_code == 410
    assert "Removed</strong> by an import of later.csv" in page.text


def test_the_look_up_page_shows_each_channels_state(owner, client):
    register(microphones(points=[TOWER._asdict()]), by=owner)
    page = client.get("/channels/", {"lat": TOWER[0], "lon": TOWER[1], "device": "mode2"})
    states = {row.answer.channel: row.state for row in page.context["rows"]}
    expected = {24: "open", 25: "reduced", 26: "closed", 30: "timed", 36: "reserved"}
    assert {channel: states[channel] for channel in expected} == expected
    assert page.context["microphones"].reserved == (36, 38)


@pytest.mark.parametrize(
    ("query", "status", "message"),
    [
        ("lat=51&lon=0", 400, "outside the United States"),
        ("lat=38&lon=-98&at=soon", 400, "a date and a time"),
        ("lat=45&lon=-110", 503, "No terrain"),
        ("lat=38&lon=−98&height=31", 200, "Every channel is closed"),
    ],
)
def test_the_look_up_page_explains_a_refusal(loaded, client, query, status, message):
    page = client.get(f"/channels/?{query}")
    assert page.status_code == status
    assert message in page.text


def test_a_temporary_link_is_previewed_registered_and_amended_by_form(owner, client_of):
    client = client_of(owner)
    url = "/register/temporary_bas/"
    fields = CONTACT | {
        "owner": "WAAA",
        "call_sign": "waaa",
        "channel": 30,
        "latitude": 37,
        "longitude": -98,
        "transmitter_latitude": 37,
        "transmitter_longitude": -98,
        "schedule-TOTAL_FORMS": 1,
        "schedule-INITIAL_FORMS": 0,
        "schedule-0-day": "2027-01-11",
        "schedule-0-start": "19:00",
        "schedule-0-end": "22:00",
    }
    assert "has no direction" in client.post(url, fields).text
    fields["transmitter_latitude"] = 37.1
    assert "Mon Jan 11, 7:00 p.m." in client.post(f"{url}preview/", fields).text
    record_page = client.post(url, fields)["Location"]
    assert "Renew" not in client.get(record_page).text
    assert 'value="37.1"' in client.get(f"{record_page}amend/").text
    amended = client.post(f"{record_page}amend/", fields | {"channel": 31}, follow=True)
    assert "Channel: from" in amended.text


def test_the_registrys_pages_take_no_more_queries_for_more_records(owner):
    def query_counts():
        for url in ("/registry/", "/registry/?q=cable", f"/registry/{site.id}/"):
            # The first request fills the process's caches.
            Client().get(url)
            with CaptureQueriesContext(connection) as queries:
                Client().get(url)
            yield len(queries)

    site = register(headend(), by=owner).registration
    counts_with_one_record = list(query_counts())
    for number in range(10):
        register(headend(owner=f"Cable {number}"), by=owner)
    assert list(query_counts()) == counts_with_one_record
