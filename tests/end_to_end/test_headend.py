"""The whole promise: a cable operator registers here, and is protected there."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from benchmarks.administrators import eventually
from portal.home import Home
from portal.server.mail_backend import newest_messages
from protection.geodesy import Position
from tests.support.browser import follow, leave_by, press, visiting
from tests.support.world import HEADEND


@pytest.fixture(params=["small", "national"])
def scene(request, small_files):
    if request.param == "small":
        return small_files, "waaa", 26, HEADEND
    data = request.getfixturevalue("data")
    files = [data / "stations/lms_rebuilt_2014.zip", data / "terrain"]
    # A headend that was really registered in 2012, in Arizona.
    return files, "ktvk", 24, Position(34.06725, -113.35575)


def sign_up(page, site):
    """Ends on the form that the visitor first asked for."""
    page.goto(site.url)
    follow(page, "Register a cable headend")
    follow(page, "sign up")
    page.get_by_label("Organization").fill("Desert Cable")
    page.get_by_label("Email").fill("engineer@cable.example")
    for name in ("password1", "password2"):
        page.fill(f"[name={name}]", "plenty of letters")
    press(page, "Sign Up")
    (letter,) = eventually(lambda: newest_messages(Home(site.home), 1), "the confirmation")
    page.goto(re.search(r"http://\S+/confirm-email/\S+", letter.body)[0])
    press(page, "Confirm")


def test_a_headend_registered_at_one_administrator_is_protected_at_another(
    scene, administrator, page
):
    files, call_sign, channel, place = scene
    alfa, bravo = administrator("ALFA"), administrator("BRAV")
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda each: each.set_up(*files), (alfa, bravo)))
    alfa.federate_with(bravo)

    def free_at_bravo():
        answer = bravo.api("channels", lat=place.latitude, lon=place.longitude, device="mode2")
        return next(each["available"] for each in answer["channels"] if each["channel"] == channel)

    with visiting(page, alfa, bravo):
        assert free_at_bravo()
        sign_up(page, alfa)
        page.get_by_label("Station received").fill(call_sign)
        expect(page.locator("#map-legend")).to_contain_text("TV contour")
        page.locator("#map").click()
        expect(page.locator("#preview")).to_contain_text("already protected here")
        page.get_by_label("Latitude").fill(f"{place.latitude:.5f}")
        page.get_by_label("Longitude").fill(f"{place.longitude:.5f}")
        expect(page.locator("#preview")).to_contain_text(f"Channel {channel} will be closed")
        expect(page.locator("#map-legend")).to_contain_text("Channel closed")
        page.get_by_label("Contact person").fill("Chief engineer")
        page.get_by_label("Address").fill("1 Example Street, Salome, AZ")
        page.get_by_label("Phone").fill("928-555-0100")
        page.get_by_label("received over the air").check()
        press(page, "Register")
        expect(page.get_by_role("status").last).to_contain_text("Registered")
        record_id = page.url.split("/")[-2]

        eventually(lambda: not free_at_bravo(), "the channel to close at BRAV")
        page.goto(f"{bravo.url}/channels/?lat={place.latitude}&lon={place.longitude}&device=mode2")
        row = page.locator(f"#channel-{channel}")
        expect(row).to_contain_text(f"a site that receives {call_sign.upper()}")
        leave_by(page, row.get_by_role("link", name=record_id))
        expect(page.locator("main")).to_contain_text("read-only copy")

        page.goto(f"{alfa.url}/registry/{record_id}/withdraw/")
        press(page, "Withdraw")
        eventually(free_at_bravo, "the channel to open at BRAV")
        assert "ALFA: 1 records at serial 2: sound" in bravo.tvws("verify")
