"""The 2019 edition of the rule, in a browser: its two new kinds, and the comparison."""

import json

from tests.support.browser import press, see, sign_in, visiting
from tests.support.world import THEATRE, hospital, service_area


def finish_form(page, sent, fields):
    """Fill in the perimeter of ``sent``, a contact and these fields, and submit the form."""
    corners = "\n".join(f"{each['latitude']}, {each['longitude']}" for each in sent["perimeter"])
    contact = {
        "contact_name": "Chief engineer",
        "contact_address": "1 Example Street, Hays, KS",
        "contact_phone": "785-555-0100",
    }
    for name, text in (contact | fields | {"corners": corners}).items():
        page.fill(f"[name={name}]", text)
    see(page, "Ready to register")
    page.press("[name=contact_phone]", "Enter")
    see(page, "Registered. It is in force")


def test_a_hospital_and_a_licensee_register_and_a_visitor_compares_the_editions(
    administrator, small_files, page
):
    site = administrator("ALFA").set_up(*small_files, options=["--edition=2019"])
    password = site.add_account("engineer@example.org")
    proof = ("WQZZ100", "--organization=engineer@example.org", "--reason=Called them.")
    site.tvws("call-sign", "prove", *proof)

    def powers():
        """Return the power limits on channels 37 and 40, and in the band that has no number."""
        answer = json.loads(site.tvws("channels", *map(str, THEATRE), "--device=mode2", "--json"))
        found = {each["channel"]: each["max_eirp_dbm"] for each in answer["channels"]}
        return [found[channel] for channel in (37, 40, None)]

    assert powers() == [16, 20, 16]
    page.set_viewport_size({"width": 375, "height": 700})
    with visiting(page, site, options=["--only=web"]):
        sign_in(page, site, "engineer@example.org", password)
        page.goto(f"{site.url}/register/wmts/")
        named = {name: hospital()[name] for name in ("facility", "facility_address")}
        finish_form(page, hospital(), named | {"contact_email": "telemetry@example.org"})

        page.goto(f"{site.url}/register/licensee_600mhz/")
        page.get_by_label("C", exact=True).check()
        finish_form(page, service_area(), {"call_sign": "WQZZ100", "commenced": "2019-08-17"})
        assert powers() == [None, None, 16]
        assert "August 17, 2019" in page.content()
        page.context.clear_cookies()
        page.reload()
        see(page, "WQZZ100")
        assert "August 17, 2019" not in page.content()

        page.goto(f"{site.url}/channels/?lat={THEATRE.latitude}&lon={THEATRE.longitude}")
        page.get_by_label("Compare the 2010 and 2019 rules").check()
        press(page, "Look up")
        see(page, "Under each edition")
