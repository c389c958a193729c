"""Proving a call sign and disputing its use, in a small browser window."""

from datetime import UTC, datetime, timedelta

from tests.support.browser import follow, follow_mail, press, see, sign_in, visiting
from tests.support.fcc_files import licence, write_uls
from tests.support.observers import is_free
from tests.support.screening import hoard
from tests.support.world import THEATRE

HOLDER = "engineer@example.org"
LICENSEE = "chief@licensee.example"


def register_microphones(site, days, **fields):
    """Register microphones on the whole band from now on, with the key of the newest account."""
    now = datetime.now(UTC)
    schedule = [{"start": now.isoformat(), "end": (now + timedelta(days=days)).isoformat()}]
    sent = hoard(call_sign="WQAA111", schedule=schedule, **fields)
    return site.http.post("/api/v1/registrations/", json=sent).raise_for_status().json()


def test_a_licensee_proves_its_call_sign_and_disputes_an_impostor(
    administrator, small_files, page, tmp_path
):
    filed = licence(1, "WQAA111", "LP", name="PRAIRIE CABLE, INC.", email=LICENSEE)
    site = administrator("ALFA").set_up(*small_files, write_uls(tmp_path / "l_LMbcast.zip", filed))
    password = site.add_account(HOLDER)
    page.set_viewport_size({"width": 375, "height": 700})
    with visiting(page, site):
        held = register_microphones(site, 60)
        sign_in(page, site, HOLDER, password)
        page.goto(f"{site.url}/registry/{held['id']}/")
        see(page, "Over 168 hours needs a proved call sign")
        follow(page, "Prove that you hold WQAA111")
        press(page, "Ask to prove it")
        see(page, "WQAA111 is pending")
        assert is_free(site, THEATRE, 30)

        page.context.clear_cookies()
        follow_mail(page, site, LICENSEE, "hold WQAA111?")
        see(page, HOLDER)
        press(page, "Confirm")
        see(page, "WQAA111 is proved")
        page.goto(f"{site.url}/registry/{held['id']}/")
        see(page, "proved")
        assert not is_free(site, THEATRE, 30)

        printed = site.call("adduser", "other@example.org", "--organization=Other", "--api-key")
        site.http.headers["Authorization"] = f"Bearer {printed.splitlines()[-1]}"
        impostor = register_microphones(site, 1, channels=[14])
        sign_in(page, site, HOLDER, password)
        follow_mail(page, site, HOLDER, "Someone else has registered under WQAA111")
        see(page, "did not make this registration")
        press(page, "Dispute this use of your call sign")
        see(page, "has not authorized this registration")
        (claim,) = site.api("claims")["results"]
        assert claim["registration"] == impostor["id"]
