"""The forms that register, preview, amend, renew and withdraw a registration."""

import pytest

from portal.pages.forms import sheets
from portal.pages.forms.microphones import MicrophoneForm
from registrations.filings.models import Registration
from registrations.filings.services.owner import register
from registrations.sheets.services import DEFAULT_COLUMNS
from tests.support.world import HEADEND, THEATRE, TOWER, away, microphones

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
        ({"transmitter": "the tall one"}, "is not a"),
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


def test_the_upload_page_has_a_field_for_every_column_that_may_have_a_default():
    assert tuple(sheets.DEFAULT_FIELDS) == DEFAULT_COLUMNS


@pytest.mark.parametrize(
    ("page", "is_private"),
    [
        ("/register/mvpd_receive_site/", True),
        ("/register/fixed_device/", False),
        ("/register/wmts/", False),
        ("/sheets/", False),
    ],
)
def test_a_form_promises_privacy_only_for_an_address_that_stays_private(
    owner_client, settings, page, is_private
):
    settings.TVWS_EDITION = "2019"
    reply = owner_client.get(page)
    assert "contact_email" in reply.text
    assert ("Never shown to the public" in reply.text) == is_private
