import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

# The headless shell is Chromium without its windows, so it opens a page with less work.
_BROWSER_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
_BROWSER_OPTIONS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    # Without a graphics card, Chromium would emulate one on the processor.
    "--disable-gpu",
]


def skip_unless_in_ci(reason):
    """Skip the test on a developer's machine. In CI, which must run every test, fail it."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="package")
def browser():
    """Start the system's Chromium, once for all the tests in this folder."""
    installed = filter(None, map(shutil.which, _BROWSER_NAMES))
    path = os.environ.get("TVWS_TEST_BROWSER") or next(installed, None)
    if not path:
        skip_unless_in_ci("Chromium is not on the PATH.")
    expect.set_options(timeout=20_000)
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # Playwright keeps an event loop open in this thread, so Django would refuse queries.
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        chromium = playwright.chromium.launch(executable_path=path, args=_BROWSER_OPTIONS)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """Return a page that has no cookies or permissions. An error in its console fails the test."""
    errors = []

    def note_if_error(message):
        if message.type == "error":
            errors.append(message.text)

    with browser.new_context() as context:
        tab = context.new_page()
        tab.on("pageerror", lambda error: errors.append(str(error)))
        tab.on("console", note_if_error)
        yield tab
    assert errors == []


@pytest.fixture
def needs_services(settings):
    if not settings.TVWS_TEST_SERVICES:
        pytest.skip("This test needs PostgreSQL and Redis. `make test-services` runs it.")


@pytest.fixture
def program():
    """Return a function that gives the path of an installed program, or skips the test."""

    def find(name):
        postgresql = map(str, Path("/usr/lib").glob("postgresql/*/bin"))
        folders = [os.environ["PATH"], "/usr/sbin", *postgresql]
        path = shutil.which(name, path=os.pathsep.join(folders))
        if not path:
            skip_unless_in_ci(f"{name} is not installed.")
        return path

    return find
