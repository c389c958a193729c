"""Registering in a small browser window: from a spreadsheet, by keyboard, and by position."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import accessibility_faults, follow, press, see, sign_in, visiting
from tests.support.sheets import ROWS, changed, sheet
from tests.support.workbooks import workbook
from tests.support.world import HEADEND, THEATRE, calendar


@pytest.fixture
def site(administrator, small_files, page):
    """Return a running administrator, at which `page` is signed in as a registrant."""
    alfa = administrator("ALFA").set_up(*small_files)
    password = alfa.add_account("engineer@example.org")
    page.set_viewport_size({"width": 375, "height": 700})
    with visiting(page, alfa):
        sign_in(page, alfa, "engineer@example.org", password)
        yield alfa


def type_into(page, label, text):
    """Reach a field with the Tab key alone, and type the text."""
    target = page.get_by_label(label).first
    for _ in range(150):
        if target.evaluate("field => field === document.activeElement"):
            return page.keyboard.type(text)
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab does not reach {label}.")


def test_an_engineer_registers_a_large_sheet_and_then_one_site_by_keyboard(site, page, tmp_path):
    rows = [changed(ROWS[:1], latitude=f"39.4{n:04d}1")[0] for n in range(2001)]
    path = tmp_path / "headends.csv"
    path.write_bytes(sheet([*rows, *changed(ROWS[:1], channel="5.1")], delimiter=";"))
    follow(page, "spreadsheet")
    see(page, "Templates and columns")
    page.get_by_label("Your spreadsheet").set_input_files(path)
    press(page, "Check the sheet")
    expect(page.get_by_role("progressbar")).to_be_visible()
    see(page, "WAAA-TV broadcasts on channel 26")
    assert site.api("status")["registrations"] == 0
    page.get_by_label("received over the air").check()
    press(page, "Register 2,001 rows")
    see(page, "2,001 rows were registered")
    again = site.run("register", path, "--as=engineer@example.org", "--kind=mvpd_receive_site")
    assert again.returncode == 1
    assert "0 accepted, 2,001 unchanged, 1 refused" in again.stdout

    page.goto(f"{site.url}/register/here/")
    type_into(page, "Latitude", f"{HEADEND.latitude:.5f} N")
    type_into(page, "Longitude", "98 30 0 W\n")
    see(page, "180° true")
    type_into(page, "WAAA-TV", " ")
    type_into(page, "received over the air", " \n")
    see(page, "In force now: 1 of 1")
    for route in ("team", "hand-over", "renewals"):
        page.goto(f"{site.url}/organization/{route}/")
        assert accessibility_faults(page) == [], route


def test_an_engineer_corrects_how_a_workbook_is_read_and_sees_it_said_back(site, page, tmp_path):
    rows = [["Hub", "Stn", "Y", "X"], ["Elk Hill", "WAAA", 39.5125, -98.5025]]
    path = tmp_path / "hubs.xlsx"
    path.write_bytes(workbook([*rows, ["Town", "WAAA", 38.6012, -98.5025]]))
    follow(page, "spreadsheet")
    page.get_by_label("Your spreadsheet").set_input_files(path)
    press(page, "Check the sheet")
    see(page, "We need your help")
    for heading, label in (("Stn", "Received call sign"), ("Y", "Latitude"), ("X", "Longitude")):
        page.get_by_label(heading, exact=True).select_option(label=label)
    page.get_by_label("Contact person").fill("Chief engineer")
    page.get_by_label("Address", exact=True).fill("1 Example Street, Hays, KS")
    page.get_by_label("Phone").fill("785-555-0100")
    press(page, "Check the sheet")
    see(page, "Channel 26 (542–548 MHz)")
    expect(page.locator("#map-legend")).to_contain_text("Already protected")
    page.get_by_label("received over the air").check()
    press(page, "Register 1 row")
    follow(page, "Receive site for WAAA-TV")
    see(page, "Elk Hill")


def test_an_engineer_registers_tonights_microphones_from_a_phone(site, page, tmp_path):
    page.context.grant_permissions(["geolocation"])
    page.context.set_geolocation(THEATRE._asdict() | {"accuracy": 10})
    page.goto(f"{site.url}/register/licensed_lpas/")
    page.get_by_label("Call sign").fill("waaa")
    page.get_by_role("button", name="Use my position").click()
    page.get_by_label("Your frequencies").fill("566.300\n572.125")
    see(page, "30–31 (566–578 MHz)")
    for label, text in (("From", "19:00"), ("To", "18:59")):
        page.get_by_label(label, exact=True).fill(text)
    page.get_by_label("Repeats").select_option("DAILY")
    see(page, "Ready to register")
    expect(page.locator("#map-legend")).to_contain_text("portable devices")

    last_year = str(int(page.get_by_label("Date", exact=True).input_value()[:4]) - 1).encode()
    path = tmp_path / "run.ics"
    path.write_bytes(calendar().replace(b"2027", last_year).replace(b";COUNT=6", b""))
    page.get_by_label("import a calendar").set_input_files(path)
    see(page, "Added 1")
    for label, text in (
        ("Contact person", "Sound engineer"),
        ("Address", "1 Example Street, Hays, KS"),
        ("Phone", "785-555-0100"),
    ):
        type_into(page, label, text)
    page.keyboard.press("Enter")
    see(page, "Registered. It is in force")
    (record,) = site.api("registrations")["results"]
    assert record["channels"] == [30, 31]
    assert len(record["schedule"]) == 2
    follow(page, "Receipt")
    see(page, record["id"])
