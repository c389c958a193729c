"""Receipts, reminders, renewals, teams, downloads, and edits that come too late."""

import json
from datetime import timedelta

import pytest
from django.test import Client
from icalendar import Calendar
from lxml import etree

from registrations.filings.models import Registration, Transfer
from registrations.filings.services.owner import amend, register, withdraw
from registrations.filings.services.reminders import send_expiry_reminders
from registrations.filings.services.scheduled import lapse_expired
from registrations.orders.services import issue_directive, lift_directive
from registrations.organisations.models import Invitation
from tests.support.answers import all_mail_to, faults, is_free, mail_to, subjects_to
from tests.support.sheets import ROWS, changed, sheet
from tests.support.world import HEADEND, NOW, THEATRE, away, calendar, headend, microphones

JSON = {"content_type": "application/json"}
CONTACT = {
    "owner": "Rival Cable",
    "contact_name": "Engineer",
    "contact_address": "2 Example Street, Hays, KS 67601",
    "contact_phone": "785-555-0101",
    "contact_email": "noc@rival.example",
}


@pytest.fixture
def registration(owner):
    return register(microphones(), by=owner).registration


def test_a_site_is_offered_its_stations_and_registers_the_ticked_ones(owner, client_of):
    client = client_of(owner)
    place = f"lat={HEADEND.latitude:.5f}&lon={HEADEND.longitude:.5f}"
    (station,) = client.get(f"/api/v1/eligibility/?{place}").json()["results"]
    assert station["distance_km"] == pytest.approx(113.13, abs=0.1)
    assert station["azimuth_deg"] == pytest.approx(180, abs=0.1)
    assert client.get("/api/v1/eligibility/?lat=38.6&lon=-98.5").json()["results"] == []
    ticked = CONTACT | {"stations": ["1-1"]}
    assert client.post(f"/register/here/?{place}", ticked).status_code == 400
    page = client.post(f"/register/here/?{place}", ticked | {"attested": "on"}, follow=True)
    assert "Receive site for WAAA-TV" in page.text
    assert not is_free(HEADEND, 26)


def test_a_sheet_is_checked_and_confirmed_through_the_api(owner, client_of):
    client = client_of(owner)
    content = sheet([*ROWS, *changed(ROWS[:1], channel="5")])
    url = "/api/v1/imports/?kind=mvpd_receive_site&dry_run=true"
    checked = client.post(url, content, content_type="text/csv")
    outcomes = [row["outcome"] for row in checked.json()["results"]]
    assert outcomes == ["accepted"] * 3 + ["refused"]
    assert Registration.objects.count() == 0
    assert b"channel 26" in client.get(f"{checked['Location']}refused/").getvalue()
    assert client.post(f"{checked['Location']}confirm/").json()["stage"] == "saved"
    assert client.post(f"{checked['Location']}confirm/").status_code == 409
    assert Registration.objects.count() == 3


def test_the_owner_gets_a_receipt_and_sees_the_protection_work(registration, owner, client_of):
    assert registration.id in all_mail_to(owner)[0]["body"]
    assert registration.id in Client().get(f"/registry/{registration.id}/receipt/").text
    proof = client_of(owner).get(f"/registry/{registration.id}/").context["proof"]
    assert proof.at == NOW + timedelta(hours=13)
    assert proof.closed == [30, 31]
    assert proof.offered == []


def test_a_registrations_page_shows_which_peers_have_a_copy(federation):
    with federation.alfa as alfa:
        url = f"/registry/{register(headend(), by=alfa.owner).registration.id}/"
    federation.charlie.up = False
    federation.sync()
    with alfa:
        holders = Client().get(url).context["holders"]
    assert [(peer.code, has_it) for peer, has_it in holders] == [("BRAV", True), ("CHAR", None)]


def test_every_change_of_status_by_someone_else_reaches_the_owner(
    registration, owner, commission, make_user, clock
):
    removal = {"kind": "remove", "registration": registration.id, "reference": "DA 27-1"}
    lift_directive(issue_directive(removal, by=commission).id, by=commission)
    clock.shift(timedelta(days=366))
    lapse_expired()
    withdraw(registration.id, by=make_user("colleague@cable.example", "Prairie Cable"))
    assert [registration.id in body for body in mail_to(owner)] == [True] * 4


def test_reminders_come_30_and_7_days_ahead_once_each_and_again_after_renewal(
    registration, owner, clock, client_of
):
    def reminder_counts_on(*days):
        for day in days:
            clock.move_to(NOW + timedelta(days=day))
            send_expiry_reminders()
            yield len(subjects_to(owner))

    assert list(reminder_counts_on(334, 336, 357, 359, 360)) == [0, 1, 1, 2, 2]
    client = client_of(owner)
    assert client.get("/organization/renewals/").context["ticked"] == [registration.id]
    client.post("/organization/renewals/", {"ids": [registration.id]})
    assert list(reminder_counts_on(366, 700)) == [2, 3]


def test_one_refusal_does_not_stop_the_other_renewals(registration, owner, client_of):
    ids = [register(headend(), by=owner).registration.id, registration.id]
    reply = client_of(owner).post("/api/v1/registrations/renew/", {"ids": ids}, **JSON)
    site, renewed = reply.json()["results"]
    assert site["errors"][0]["code"] == "does_not_expire"
    assert renewed["record"]["version"] == 2


def test_an_edit_of_an_old_version_is_refused(registration, owner, client_of):
    client = client_of(owner)
    url = f"/api/v1/registrations/{registration.id}/"
    if_match = {"headers": {"If-Match": client.get(url)["ETag"]}}
    assert client.patch(url, {"channels": [32]}, **JSON, **if_match).status_code == 200
    assert client.patch(url, {"channels": [33]}, **JSON, **if_match).status_code == 412
    assert client.delete(url, **if_match).status_code == 412
    assert client.patch(url, {"channels": [33], "version": 1}, **JSON).status_code == 409
    assert client.post(f"/registry/{registration.id}/withdraw/", {"version": 1}).status_code == 409
    assert client.get(url).json()["channels"] == [32]


def test_changed_since_lists_only_later_changes_including_withdrawals(registration, owner, clock):
    clock.shift(60)
    site = register(headend(), by=owner).registration
    clock.shift(60)
    register(headend(away(113)), by=owner)
    as_of = Client().get("/api/v1/registrations/").json()["as_of"]
    clock.shift(60)
    withdraw(registration.id, by=owner)
    found = Client().get("/api/v1/registrations/", {"changed_since": as_of}).json()["results"]
    statuses = {each["id"]: each["status"] for each in found}
    assert statuses[registration.id] == "withdrawn"
    assert site.id not in statuses


def test_the_registry_downloads_in_three_formats_with_nothing_private(registration, owner):
    amend(registration.id, {"venue": "=<b>&"}, by=owner)
    table, geojson, kml = (
        Client().get("/registry/", {"format": each}).getvalue()
        for each in ("csv", "geojson", "kml")
    )
    (feature,) = json.loads(geojson)["features"]
    assert feature["geometry"]["coordinates"] == [THEATRE.longitude, THEATRE.latitude]
    assert etree.fromstring(kml).findtext(".//{*}Placemark/{*}name") == "Microphones at =<b>&"
    assert registration.id.encode() in table
    assert b"private@" not in table + geojson + kml


def test_a_calendar_that_is_imported_comes_back_in_the_subscription(owner, client_of):
    url = f"/api/v1/schedules/?lat={THEATRE.latitude}&lon={THEATRE.longitude}"
    schedule = client_of(owner).post(url, calendar(), content_type="text/calendar").json()
    registration = register(microphones(schedule=schedule["schedule"]), by=owner).registration
    events = Calendar.from_ical(
        Client().get(f"/registry/{registration.id}/calendar.ics").content
    ).events
    assert [f"{each.start:%d %H}" for each in events] == [
        "06 01",
        "07 01",
        "14 01",
        "20 00",
        "21 00",
    ]


def test_a_form_prefilled_from_a_registration_starts_on_the_new_day(registration, owner, client_of):
    page = client_of(owner).get(f"/register/licensed_lpas/?copy={registration.id}&day=2027-05-01")
    assert 'name="schedule-0-day" value="2027-05-01"' in page.text


def test_a_colleague_joins_and_loses_all_access_when_removed(
    registration, owner, stranger, client_of
):
    manager = client_of(owner)
    url = f"/api/v1/registrations/{registration.id}/"
    manager.post("/organization/team/", {"email": stranger.email})
    client_of(stranger).post(
        f"/organization/invitations/{Invitation.objects.get().pk}/", {"join": 1}
    )
    colleague = client_of(stranger)
    assert colleague.patch(url, {"channels": [32]}, **JSON).status_code == 200
    assert colleague.post(f"/organization/team/{owner.pk}/remove/").status_code == 403
    manager.post(f"/organization/team/{stranger.pk}/remove/")
    assert colleague.delete(url).status_code == 401
    assert colleague.post(f"/registry/{registration.id}/withdraw/").status_code == 403


def test_records_change_hands_only_when_accepted_and_stay_in_force(owner, stranger, client_of):
    site = register(headend(), by=owner).registration
    client_of(owner).post("/organization/hand-over/", {"email": stranger.email, "ids": [site.id]})
    assert Registration.get(site.id).belongs_to(owner)
    client_of(stranger).post(f"/organization/offers/{Transfer.objects.get().pk}/", CONTACT)
    site.refresh_from_db()
    assert site.belongs_to(stranger)
    assert site.record["owner"] == "Rival Cable"
    assert not is_free(HEADEND, 26)
    assert faults() == []


def test_staff_need_a_second_factor_outside_the_demo(owner, operator, commission, settings):
    def organisation_page(user):
        client = Client()
        client.force_login(user)
        return client.get("/organization/")

    assert organisation_page(operator).url == "/accounts/2fa/totp/activate/"
    assert organisation_page(commission).url == "/accounts/2fa/totp/activate/"
    assert organisation_page(owner).status_code == 200
    settings.TVWS_DEMO = True
    assert organisation_page(operator).status_code == 200
