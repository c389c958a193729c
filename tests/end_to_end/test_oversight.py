"""Proceedings, claims and directives across two administrators, mostly in a browser."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from benchmarks.administrators import eventually
from tests.support.browser import (
    accessibility_faults,
    follow,
    follow_mail,
    press,
    reload_until,
    sign_in,
    visiting,
)
from tests.support.observers import clock_ahead, is_free
from tests.support.world import HEADEND, THEATRE, headend, square, venue

FIRST_NIGHT = date.today() + timedelta(days=40)  # noqa: DTZ011
VISITOR = "neighbor@example.org"


@pytest.fixture
def pair(administrator, small_files):
    alfa = administrator("ALFA").set_up(*small_files)
    bravo = administrator("BRAV").set_up(*small_files)
    alfa.federate_with(bravo, "--relays-orders")
    return alfa, bravo


def file_venue(page, site):
    page.goto(site.url)
    follow(page, "Protect a venue’s unlicensed microphones")
    page.get_by_label("Latitude").fill(f"{THEATRE.latitude:.5f}")
    page.get_by_label("Longitude").fill(f"{THEATRE.longitude:.5f}")
    page.get_by_label("Microphones at your largest event").fill("24")
    press(page, "Show my safe channels")
    reload_until(page, "more than the safe channels hold")
    follow(page, "Start a filing")
    page.get_by_label("Name of the venue").fill("Prairie Playhouse")
    for channel in (30, 36):
        page.get_by_label(f"Microphones on channel {channel}").fill("8")
    for label, text in (("Date", str(FIRST_NIGHT)), ("From", "19:00"), ("To", "22:00")):
        page.get_by_label(label, exact=True).fill(text)
    expect(page.locator("#preview")).to_contain_text("no microphones on 38")
    page.get_by_label("Microphones on channel 38").fill("8")
    expect(page.locator("#preview")).to_contain_text("Ready to file")
    page.get_by_label("Contact person", exact=True).fill("Sound engineer")
    page.get_by_label("Address").fill("1 Example Street, Hays, KS")
    page.get_by_label("Phone", exact=True).fill("785-555-0100")
    page.get_by_label("I certify").check()
    assert accessibility_faults(page) == []
    press(page, "File with the Commission")
    reload_until(page, "is open for comment")


def test_a_venue_is_filed_at_one_administrator_and_granted_at_another(pair, page):
    alfa, bravo = pair
    filer = ("sound@example.org", alfa.add_account("sound@example.org"))
    staff = ("staff@example.org", bravo.add_account("staff@example.org", "commission"))
    show = {"at": f"{FIRST_NIGHT}T20:00"}
    page.set_viewport_size({"width": 375, "height": 700})
    with visiting(page, alfa, bravo):
        sign_in(page, alfa, *filer)
        file_venue(page, alfa)

        page.goto(f"{bravo.url}/docket/")
        reload_until(page, "Prairie Playhouse")
        follow(page, "Prairie Playhouse")
        page.get_by_label("Your name").fill("Plains Wireless")
        page.get_by_label("Comment", exact=True).fill("Channel 30 is our backhaul.")
        page.get_by_label("This is an objection").check()
        page.get_by_label("Your e-mail address").fill(VISITOR)
        press(page, "Send comment")
        follow_mail(page, bravo, VISITOR, "Confirm your comment")
        press(page, "Confirm")
        reload_until(page, "Channel 30 is our backhaul.")

        follow_mail(page, alfa, filer[0], "An objection to")
        page.get_by_label("Comment", exact=True).fill("We need it three hours a night.")
        press(page, "Send reply")
        reload_until(page, "Filer’s reply")

    # The ten days for comments have passed when the servers start again.
    for each in pair:
        each.environment |= clock_ahead(241)
    with visiting(page, alfa, bravo):
        sign_in(page, bravo, *staff)
        reload_until(page, "Agree with ours")
        follow(page, "Prairie Playhouse")
        reload_until(page, "three hours a night")
        assert is_free(alfa, THEATRE, 30, **show)
        page.get_by_label("Reason").fill("The objector has other channels.")
        press(page, "Grant")
        reload_until(page, "The Commission granted this")
        assert [is_free(each, THEATRE, 30, **show) for each in pair] == [False, False]
        follow_mail(page, alfa, filer[0], "has granted")
        follow_mail(page, bravo, VISITOR, "has granted")


def test_a_visitor_gets_a_peers_record_removed_and_the_commission_steers_both(pair, page):
    alfa, bravo = pair
    operator = ("ops@example.org", alfa.add_account("ops@example.org", "administrator"))
    owner = ("cable@example.org", alfa.add_account("cable@example.org"))
    staff = ("staff@example.org", bravo.add_account("staff@example.org", "commission"))
    with visiting(page, alfa, bravo):
        record = alfa.http.post("/api/v1/registrations/", json=headend()).json()
        eventually(lambda: not is_free(bravo, HEADEND, 26), "the copy")
        page.goto(f"{bravo.url}/registry/{record['id']}/")
        follow(page, "Report a problem")
        page.get_by_label("What should happen").select_option("takedown")
        page.get_by_label("What is wrong").fill("It was torn down.")
        page.get_by_label("Your e-mail address").fill(VISITOR)
        press(page, "Send the claim")
        follow_mail(page, bravo, VISITOR, "Confirm your claim")
        press(page, "Confirm")
        reload_until(page, "Received by ALFA")

        sign_in(page, alfa, *owner)
        follow_mail(page, alfa, owner[0], "asks for a takedown")
        page.get_by_label("Your answer").fill("That is so.")
        press(page, "Send answer")
        sign_in(page, alfa, *operator)
        reload_until(page, "It was torn down.")
        follow(page, "Takedown: Receive site")
        page.get_by_label("Reason").first.fill("The owner agrees.")
        assert not is_free(alfa, HEADEND, 26)
        press(page, "Remove the record")
        follow_mail(page, bravo, VISITOR, "resolved: removed")
        reload_until(page, "The owner agrees.")
        assert [is_free(each, HEADEND, 26) for each in pair] == [True, True]

        sign_in(page, bravo, *staff)
        follow(page, "Close channels in an area")
        page.get_by_label("Written reference").fill("DA 27-1")
        page.get_by_label("40", exact=True).check()
        corners = square()["coordinates"][0][:4]
        page.get_by_label("Corners of the area").fill(
            "\n".join(f"{y:.4f}, {x:.4f}" for x, y in corners)
        )
        press(page, "Issue the directive")
        eventually(lambda: not is_free(alfa, THEATRE, 40), "the closure")
        eventually(lambda: bravo.api("directives")["results"][0]["applied_by"][1:], "the receipt")
        reload_until(page, "In force")
        expect(page.locator("#receipts")).to_contain_text(re.compile(r"ALFA\s*Applied"))
        press(page, "Lift the directive")
        eventually(lambda: is_free(alfa, THEATRE, 40), "the lifting")
        page.goto(f"{bravo.url}/oversight/audit/?record={record['id']}")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download as CSV").click()
        assert "The owner agrees." in download.value.path().read_text()
        assert [each.call("verify").count("sound") for each in pair] == [2, 2]


def test_of_people_who_take_one_step_at_the_same_moment_only_one_succeeds(
    administrator, small_files
):
    alfa = administrator("ALFA", TVWS_COMMENT_DAYS="0").set_up(*small_files)
    keys = {}
    for role in ("registrant", "administrator", "commission"):
        alfa.add_account(f"{role}@example.org", role)
        keys[role] = {"Authorization": alfa.http.headers["Authorization"]}

    def race(role, route, body=None, method="POST"):
        """Send a request four times at once, and return the body of the one that succeeds."""

        def send(_):
            # A new connection for each request lets both web processes take part.
            headers = keys[role] | {"Connection": "close"}
            return alfa.http.request(method, f"/api/v1/{route}/", json=body, headers=headers)

        with ThreadPoolExecutor(4) as pool:
            first, *rest = sorted(pool.map(send, range(4)), key=lambda each: each.status_code)
        assert first.is_success
        assert [each.status_code for each in rest] == [409] * 3
        return first.json()

    with alfa.serving("--only=web", "--workers", 2):
        filed = alfa.http.post(
            "/api/v1/registrations/", json=venue(FIRST_NIGHT), headers=keys["registrant"]
        )
        record = filed.json()["id"]
        race(
            "commission",
            f"registrations/{record}/decision",
            {"outcome": "granted", "reason": "So."},
        )
        race("registrant", f"registrations/{record}/renew")
        claim = race(
            "commission", "claims", {"registration": record, "kind": "takedown", "reason": "No."}
        )
        race("registrant", f"claims/{claim['id']}/answer", {"text": "Yes."})
        race(
            "administrator",
            f"claims/{claim['id']}/resolution",
            {"outcome": "removed", "reason": "So."},
        )
        race("administrator", f"claims/{claim['id']}/reversal", {"reason": "Not so."})
        order = race(
            "commission", "directives", {"kind": "remove", "registration": record, "reference": "1"}
        )
        race("commission", f"directives/{order['id']}", method="DELETE")
        history = alfa.api(f"registrations/{record}/history")["results"]
    assert [each["action"] for each in history] == [
        "registered",
        "granted",
        *["removed", "restored"] * 2,
    ]
    assert "sound" in alfa.call("verify")
