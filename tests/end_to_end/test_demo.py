"""The demo that ``make run`` starts, in a browser of the size of a phone."""

import re

from playwright.sync_api import expect

from benchmarks.administrators import eventually
from tests.support.browser import accessibility_faults, press, visiting

ROUTES = (
    "/",
    "/about/",
    "/channels/?lat=38.6&lon=-98.17",
    "/registry/",
    "/stations/",
    "/stations/9900001-1/",
    "/facilities/",
    "/facilities/land-mobile-boston-ma/",
    "/register/translator_receive_site/",
    "/organization/keys/",
    "/accounts/email/",
    "/operations/",
    "/demo/mail/",
    "/equipment/",
    "/operations/review/",
    "/operations/imports/",
    "/claims/",
    "/orders/",
    "/oversight/audit/",
    "/oversight/requests/",
    "/operations/usage/",
    "/operations/system/",
    "/report/station/9900001-1/",
    "/register/temporary_bas/",
    "/register/fixed_device/",
    "/register/",
    "/accounts/2fa/",
)


def test_the_demo_federates_and_its_pages_work_on_a_phone(administrator, page):
    # The sample records need a comment period and time to answer a claim, whatever is set.
    demo = administrator("ALFA", TVWS_COMMENT_DAYS="0", TVWS_CLAIM_DAYS="0")
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.set_viewport_size({"width": 375, "height": 700})
    with visiting(page, demo, options=("--demo", "--port", demo.port)):
        printed = eventually(
            lambda: re.search(r"(?s)fictional.*Ctrl-C", demo.log.read_text()), "the log-ins"
        )
        logins = re.findall(r"(\w+@demo\.example) +(\S+)", printed[0])
        assert len(logins) == 3
        eventually(lambda: demo.api("status")["registrations"] == 7, "the peer's records")
        stages = sorted(each["status"] for each in demo.api("proceedings")["results"])
        assert stages == ["granted", "on_notice", "on_notice"]
        assert demo.api("claims")["results"][0]["status"] == "open"
        assert demo.api("directives")["results"][0]["status"] == "active"

        page.goto(f"{demo.url}/accounts/login/")
        assert accessibility_faults(page) == []
        email, password = logins[1]
        page.fill("[name=login]", email)
        page.fill("[name=password]", password)
        press(page, "Sign In")

        page.goto(f"{demo.url}/register/licensed_lpas/")
        page.get_by_label("Call sign").fill("demo1")
        page.locator("#map").click()
        page.get_by_label("26", exact=True).check()
        page.get_by_role("button", name="Add another time").click()
        for row in (0, 1):
            page.fill(f"[name=schedule-{row}-start]", f"1{row}:00")
            page.fill(f"[name=schedule-{row}-end]", f"1{row}:30")
            page.select_option(f"[name=schedule-{row}-repeat]", "DAILY")
        expect(page.locator("#preview")).to_contain_text("Ready to register")
        assert accessibility_faults(page) == []
        for label, text in (
            ("Contact person", "Sound"),
            ("Address", "1 Main"),
            ("Phone", "3165550100"),
        ):
            page.get_by_label(label).fill(text)
        press(page, "Register")
        expect(page.locator("main")).to_contain_text(re.compile(r"11:30 a.m.\s*Every day"))

        for route in (page.url.removeprefix(demo.url), *ROUTES):
            page.goto(demo.url + route)
            expect(page.locator(".demo-banner")).to_contain_text("fictional")
            assert accessibility_faults(page) == [], route
        page.goto(f"{demo.url}/api/v1/")
        expect(page.locator("body")).to_contain_text("/api/v1/channels/")
    assert [url for url in requested if not url.startswith((demo.url, "data:"))] == []
