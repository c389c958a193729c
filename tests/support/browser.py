from contextlib import ExitStack, contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect


def accessibility_faults(page):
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
    assert accessibility_faults(page) == [], page.url


def leave_by(page, control):
    """Waits for the next page, or the test's next step would race with its loading."""
    with page.expect_event("load", timeout=60_000):
        control.click()


def press(page, name):
    leave_by(page, page.get_by_role("button", name=name, exact=True))


def follow(page, name):
    leave_by(page, page.get_by_role("link", name=name).first)


@contextmanager
def visiting(page, *sites, options=()):
    """The page leaves before the servers stop, or its last requests would be errors."""
    with ExitStack() as stack:
        for site in sites:
            stack.enter_context(site.serving(*options))
        yield
        page.goto("about:blank")


def sign_in(page, site, email, password):
    """Staff set up their second factor, which they can do once."""
    page.context.clear_cookies()
    page.goto(f"{site.url}/accounts/login/")
    page.fill("[name=login]", email)
    page.fill("[name=password]", password)
    press(page, "Sign In")
    if "/reauthenticate/" in page.url:
        page.fill("[name=password]", password)
        press(page, "Confirm")
        assert accessibility_faults(page) == []
        secret = page.locator("#authenticator_secret").input_value()
        page.fill("[name=code]", site.one_time_code(secret))
        press(page, "Activate")
        page.goto(f"{site.url}/accounts/login/")
