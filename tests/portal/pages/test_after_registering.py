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
def show(owner):
    return register(microphones(), by=owner).registration


def test_a_site_is_offered_its_stations_and_registers_the_ticked_ones(owner, client_of):
    client, place = client_of(owner), f"lat={HEADEND.latitude:.5f}&lon={HEADEND.longitude:.5f}"
    (station,) = client.get(f"/api/v1/eligibility/?{place}").json()["results"]
    assert (station["distance_km"], station["azimuth_deg"]) == pytest.approx((113.13, 180), abs=0.1)
    assert client.get("/api/v1/eligibility/?lat=38.6&lon=-98.5").json()["results"] == []
    ticked = CONTACT | {"stations": ["1-1"]}
    assert client.post(f"/register/here/?{place}", ticked).status_code == 400
    together = client.post(f"/register/here/?{place}", ticked | {"attested": "on"}, follow=True)
    assert ("Receive site for WAAA-TV" in together.text, is_free(HEADEND, 26)) == (True, False)


def test_a_sheet_is_checked_and_confirmed_through_the_api(owner, client_of):
    client, content = client_of(owner), sheet([*ROWS, *changed(ROWS[:1], channel="5")])
    url = "/api/v1/imports/?kind=mvpd_receive_site&dry_run=true"
    checked = client.post(url, content, content_type="text/csv")
    outcomes = [each["outcome"] for each in checked.json()["results"]]
    assert (outcomes, Registration.objects.count()) == (["accepted"] * 3 + ["refused"], 0)
    assert b"channel 26" in client.get(f"{checked['Location']}refused/").getvalue()
    assert client.post(f"{checked['Location']}confirm/").json()["stage"] == "saved"
    assert client.post(f"{checked['Location']}confirm/").status_code == 409
    assert Registration.objects.count() == 3


def test_the_owner_gets_a_receipt_and_sees_the_protection_work(show, owner, client_of):
    assert show.id in all_mail_to(owner)[0]["body"]
    assert show.id in Client().get(f"/registry/{show.id}/receipt/").text
    proof = client_of(owner).get(f"/registry/{show.id}/").context["proof"]
    assert (proof.at, proof.closed, proof.offered) == (NOW + timedelta(hours=13), [30, 31], [])


def test_a_record_says_which_peers_have_it(federation):
    with federation.alfa as alfa:
        url = f"/registry/{register(headend(), by=alfa.owner).registration.id}/"
    federation.charlie.up = False
    federation.sync()
    with alfa:
        holders = Client().get(url).context["holders"]
    assert [(peer.code, has_it) for peer, has_it in holders] == [("BRAV", True), ("CHAR", None)]


def test_every_change_of_status_by_someone_else_reaches_the_owner(
    show, owner, commission, make_user, clock
):
    removal = {"kind": "remove", "registration": show.id, "reference": "DA 27-1"}
    lift_directive(issue_directive(removal, by=commission).id, by=commission)
    clock.shift(timedelta(days=366))
    lapse_expired()
    withdraw(show.id, by=make_user("colleague@cable.example", "Prairie Cable"))
    assert [show.id in each for each in mail_to(owner)] == [True] * 4


def test_reminders_come_30_and_7_days_ahead_once_each_and_again_after_renewal(
    show, owner, clock, client_of
):
    def reminders_on(*days):
        for day in days:
            clock.move_to(NOW + timedelta(days=day))
            send_expiry_reminders()
            yield len(subjects_to(owner))

    assert list(reminders_on(334, 336, 357, 359, 360)) == [0, 1, 1, 2, 2]
    client = client_of(owner)
    assert client.get("/organization/renewals/").context["ticked"] == [show.id]
    client.post("/organization/renewals/", {"ids": [show.id]})
    assert list(reminders_on(366, 700)) == [2, 3]


def test_one_refusal_does_not_stop_the_other_renewals(show, owner, client_of):
    ids = [register(headend(), by=owner).registration.id, show.id]
    reply = client_of(owner).post("/api/v1/registrations/renew/", {"ids": ids}, **JSON)
    site, renewed = reply.json()["results"]
    assert (site["errors"][0]["code"], renewed["record"]["version"]) == ("does_not_expire", 2)


def test_an_edit_of_an_old_version_is_refused(show, owner, client_of):
    client, url = client_of(owner), f"/api/v1/registrations/{show.id}/"
    seen = {"headers": {"If-Match": client.get(url)["ETag"]}}
    assert client.patch(url, {"channels": [32]}, **JSON, **seen).status_code == 200
    assert client.patch(url, {"channels": [33]}, **JSON, **seen).status_code == 412
    assert client.delete(url, **seen).status_code == 412
    assert client.patch(url, {"channels": [33], "version": 1}, **JSON).status_code == 409
    assert client.post(f"/registry/{show.id}/withdraw/", {"version": 1}).status_code == 409
    assert client.get(url).json()["channels"] == [32]


def test_changed_since_gives_what_has_changed_removals_included(show, owner, clock):
    clock.shift(60)
    site = register(headend(), by=owner).registration
    clock.shift(60)
    register(headend(away(113)), by=owner)
    as_of = Client().get("/api/v1/registrations/").json()["as_of"]
    clock.shift(60)
    withdraw(show.id, by=owner)
    found = Client().get("/api/v1/registrations/", {"changed_since": as_of}).json()["results"]
    statuses = {each["id"]: each["status"] for each in found}
    assert (statuses[show.id], site.id in statuses) == ("withdrawn", False)


def test_the_registry_downloads_in_three_formats_with_nothing_private(show, owner):
    amend(show.id, {"venue": "=<b>&"}, by=owner)
    table, geojson, kml = (
        Client().get("/registry/", {"format": each}).getvalue()
        for each in ("csv", "geojson", "kml")
    )
    (feature,) = json.loads(geojson)["features"]
    assert feature["geometry"]["coordinates"] == [THEATRE.longitude, THEATRE.latitude]
    assert etree.fromstring(kml).findtext(".//{*}Placemark/{*}name") == "Microphones at =<b>&"
    assert (show.id.encode() in table, b"private@" in table + geojson + kml) == (True, False)


def test_a_calendar_that_is_imported_comes_back_in_the_subscription(owner, client_of):
    url = f"/api/v1/schedules/?lat={THEATRE.latitude}&lon={THEATRE.longitude}"
    schedule = client_of(owner).post(url, calendar(), content_type="text/calendar").json()
    made = register(microphones(schedule=schedule["schedule"]), by=owner).registration
    events = Calendar.from_ical(Client().get(f"/registry/{made.id}/calendar.ics").content).events
    assert [f"{each.start:%d %H}" for each in events] == [
        "06 01",
        "07 01",
        "14 01",
        "20 00",
        "21 00",
    ]


def test_a_copy_starts_on_its_new_day(show, owner, client_of):
    page = client_of(owner).get(f"/register/licensed_lpas/?copy={show.id}&day=2027-05-01")
    assert 'name="schedule-0-day" value="2027-05-01"' in page.text


def test_a_colleague_joins_and_loses_all_access_when_removed(show, owner, stranger, client_of):
    manager, url = client_of(owner), f"/api/v1/registrations/{show.id}/"
    manager.post("/organization/team/", {"email": stranger.email})
    client_of(stranger).post(
        f"/organization/invitations/{Invitation.objects.get().pk}/", {"join": 1}
    )
    colleague = client_of(stranger)
    assert colleague.patch(url, {"channels": [32]}, **JSON).status_code == 200
    assert colleague.post(f"/organization/team/{owner.pk}/remove/").status_code == 403
    manager.post(f"/organization/team/{stranger.pk}/remove/")
    assert colleague.delete(url).status_code == 401
    assert colleague.post(f"/registry/{show.id}/withdraw/").status_code == 403


def test_records_change_hands_only_when_accepted_and_stay_in_force(owner, stranger, client_of):
    site = register(headend(), by=owner).registration
    client_of(owner).post("/organization/hand-over/", {"email": stranger.email, "ids": [site.id]})
    assert Registration.get(site.id).belongs_to(owner)
    client_of(stranger).post(f"/organization/offers/{Transfer.objects.get().pk}/", CONTACT)
    site.refresh_from_db()
    assert (site.belongs_to(stranger), site.record["owner"]) == (True, "Rival Cable")
    assert (is_free(HEADEND, 26), faults()) == (False, [])


def test_staff_need_a_second_factor_outside_the_demo(owner, operator, commission, settings):
    def reply_to(user):
        (client := Client()).force_login(user)
        return client.get("/organization/")

    assert {reply_to(each).url for each in (operator, commission)} == {
        "/accounts/2fa/totp/activate/"
    }
    assert reply_to(owner).status_code == 200
    settings.TVWS_DEMO = True
    assert reply_to(operator).status_code == 200
