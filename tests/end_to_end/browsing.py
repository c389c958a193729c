from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect


def faults_of(page):
    found = Axe().run(page).response["violations"]
    faults = [
        (each["id"], each["nodes"][0]["html"])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]
    too_wide = page.evaluate("document.documentElement.scrollWidth > innerWidth")
    return faults + ["scrolls sideways"] * too_wide


def see(page, text):
    expect(page.locator("main")).to_contain_text(text, timeout=60_000)
    assert faults_of(page) == [], page.url


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def sign_in(page, site, email, password):
    """Staff set up their second factor, which they can do once."""
    page.context.clear_cookies()
    page.goto(f"{site.url}/accounts/login/")
    page.fill("[name=login]", email)
    page.fill("[name=password]", password)
    press(page, "Sign In")
    page.wait_for_load_state()
    if "/reauthenticate/" in page.url:
        page.fill("[name=password]", password)
        press(page, "Confirm")
        page.wait_for_load_state()
        assert faults_of(page) == []
        secret = page.locator("#authenticator_secret").input_value()
        page.fill("[name=code]", site.one_time_code(secret))
        press(page, "Activate")
        page.goto(f"{site.url}/accounts/login/")
