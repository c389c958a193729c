import os
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.administrators import Administrator

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture
def page():
    """A page of the system's Chromium. An error in its console fails the test."""
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("TVWS_TEST_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH.")
    expect.set_options(timeout=20_000)
    errors = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        tab = browser.new_page()
        tab.on("pageerror", lambda error: errors.append(str(error)))
        tab.on("console", lambda line: line.type == "error" and errors.append(line.text))
        yield tab
        browser.close()
    assert errors == []


@pytest.fixture
def administrator(tmp_path, settings):
    """Makes real administrators, and shows their logs when a test fails."""

    def make(code, *, on_services=settings.TVWS_TEST_SERVICES, **environment):
        made = Administrator(code, tmp_path, **environment)
        return stack.enter_context(made.on_services()) if on_services else made

    with ExitStack() as stack:
        yield make
    for log in tmp_path.glob("*.log"):
        print(log.read_text()[-10_000:])


@pytest.fixture
def needs_services(settings):
    if not settings.TVWS_TEST_SERVICES:
        pytest.skip("It is about PostgreSQL and Redis, so `make test-services` runs it.")


@pytest.fixture
def program():
    """Finds one, which only CI must have."""

    def find(name):
        folders = [
            os.environ["PATH"],
            "/usr/sbin",
            *map(str, Path("/usr/lib").glob("postgresql/*/bin")),
        ]
        if not (path := shutil.which(name, path=os.pathsep.join(folders))):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed.")
        return path

    return find
