"""A cable operator registers a headend at one administrator, and a peer protects it."""

import re

import pytest
from playwright.sync_api import expect

from benchmarks.administrators import eventually
from protection.geodesy import Position
from tests.support.browser import follow, leave_by, press, visiting
from tests.support.observers import is_free, sent_mail
from tests.support.world import HEADEND


@pytest.fixture(params=["small", "national"])
def scene(request, small_files):
    """Return the files to load, and the call sign, channel and position to register."""
    if request.param == "small":
        return small_files, "waaa", 26, HEADEND
    data = request.getfixturevalue("data")
    files = [data / "stations/lms_rebuilt_2014.zip", data / "terrain"]
    # This headend in Arizona was really registered in 2012.
    return files, "ktvk", 24, Position(34.06725, -113.35575)


def sign_up(page, site):
    """Create and confirm an account, which leads to the form that the visitor first asked for."""
    page.goto(site.url)
    follow(page, "Register a cable headend")
    follow(page, "sign up")
    page.get_by_label("Organization").fill("Desert Cable")
    page.get_by_label("Email").fill("engineer@cable.example")
    for name in ("password1", "password2"):
        page.fill(f"[name={name}]", "plenty of letters")
    press(page, "Sign Up")
    (message,) = eventually(lambda: sent_mail(site), "the confirmation")
    page.goto(re.search(r"http://\S+/confirm-email/\S+", message.body)[0])
    press(page, "Confirm")


def test_a_headend_registered_at_one_administrator_is_protected_at_another(
    scene, administrator, page
):
    files, call_sign, channel, place = scene
    alfa = administrator("ALFA").set_up(*files)
    bravo = administrator("BRAV").set_up(*files)
    alfa.federate_with(bravo)

    def free_at_bravo():
        return is_free(bravo, place, channel)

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
        assert "ALFA: 1 records at serial 2: sound" in bravo.call("verify")
