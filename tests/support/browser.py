"""Drive pages with Playwright, and check that they are accessible."""

import re
from contextlib import ExitStack, contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from benchmarks.administrators import eventually
from tests.support.observers import sent_mail

# Describing the elements that pass would take a sixth of each check.
_AXE_OPTIONS = {"reporter": "no-passes", "selectors": False}


def accessibility_faults(page):
    """Return the serious faults that axe finds in the page, and note if it is too wide."""
    found = Axe().run(page, options=_AXE_OPTIONS).response["violations"]
    faults = [
        (each["id"], each["nodes"][0]["html"])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]
    if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
        faults.append("scrolls sideways")
    return faults


def see(page, text):
    """Wait for the page to show the text, and assert that the page is accessible."""
    expect(page.locator("main")).to_contain_text(text, timeout=60_000)
    assert accessibility_faults(page) == [], page.url


def leave_by(page, control):
    """Click the control and wait for the next page, so that the next step does not race it."""
    with page.expect_event("load", timeout=60_000):
        control.click()


def press(page, name):
    leave_by(page, page.get_by_role("button", name=name, exact=True))


def follow(page, name):
    leave_by(page, page.get_by_role("link", name=name).first)


@contextmanager
def visiting(page, *sites, options=()):
    """Serve the sites during the block, and leave them before they stop, so no request fails."""
    with ExitStack() as stack:
        for site in sites:
            stack.enter_context(site.serving(*options))
        yield
        page.goto("about:blank")


def sign_in(page, site, email, password):
    """Sign in. A staff account also sets up its second factor, so it can sign in only once."""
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


def follow_mail(page, site, to, subject):
    """Wait for a message with this recipient and subject, and open the first link in it."""

    def matching():
        return [each for each in sent_mail(site) if each.to == to and subject in each.subject]

    newest, *_ = eventually(matching, f"“{subject}”")
    page.goto(re.search(r"http://\S+", newest.body)[0])


def reload_until(page, text):
    """Reload until the page shows the text, and assert that the page is accessible."""
    eventually(lambda: page.reload() and text in page.locator("main").inner_text(), f"“{text}”")
    assert accessibility_faults(page) == []
