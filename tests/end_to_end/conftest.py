import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

_BROWSER_NAMES = ("chromium", "chromium-browser", "google-chrome")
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


@pytest.fixture
def page(monkeypatch):
    """Return a page in the system's Chromium. An error in its console fails the test."""
    installed = filter(None, map(shutil.which, _BROWSER_NAMES))
    path = os.environ.get("TVWS_TEST_BROWSER") or next(installed, None)
    if not path:
        skip_unless_in_ci("Chromium is not on the PATH.")
    # Playwright keeps an event loop open in this thread, which would make Django refuse queries.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    expect.set_options(timeout=20_000)
    errors = []

    def note_if_error(message):
        if message.type == "error":
            errors.append(message.text)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_BROWSER_OPTIONS)
        tab = browser.new_page()
        tab.on("pageerror", lambda error: errors.append(str(error)))
        tab.on("console", note_if_error)
        yield tab
        browser.close()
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
