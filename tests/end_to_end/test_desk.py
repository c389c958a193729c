"""An administrator's day, in a browser and without a shell."""

from tests.support.browser import follow, leave_by, press, see, sign_in, visiting
from tests.support.observers import is_free
from tests.support.world import HEADEND, headend

STAFF = "ops@example.org"
REGISTRANT = "junk@example.org"


def test_an_administrators_day(administrator, small_files, page):
    alfa = administrator("ALFA").set_up()
    bravo = administrator("BRAV").set_up()
    password = alfa.add_account(STAFF, "administrator")
    printed = alfa.call("adduser", REGISTRANT, "--organization=Junk Cable", "--api-key")
    alfa.http.headers["Authorization"] = f"Bearer {printed.splitlines()[-1]}"

    def open_tab(name):
        leave_by(page, page.get_by_label("Staff").get_by_role("link", name=name))

    def confirm(button):
        see(page, "Your password")
        page.get_by_label("Your password").fill(password)
        press(page, button)

    page.set_viewport_size({"width": 375, "height": 700})
    with visiting(page, alfa), visiting(page, bravo, options=["--only=web"]):
        sign_in(page, alfa, STAFF, password)
        page.goto(f"{alfa.url}/operations/")
        open_tab("Imports")
        follow(page, "Upload")
        page.get_by_label("Files").set_input_files(small_files)
        confirm("Upload and load")
        see(page, "The data is up to date")

        open_tab("Peers")
        bravo.call("peer", "add", "-", stdin=page.get_by_label("Our card").input_value())
        follow(page, "Add a peer")
        page.get_by_label("Its card").fill(bravo.call("peer", "card"))
        confirm("Add the peer")
        see(page, "Added BRAV")
        press(page, "Sync now")
        see(page, "Done")

        for name in ("sdfsdf", "Test Company"):
            sent = headend(owner=name)
            alfa.http.post("/api/v1/registrations/", json=sent).raise_for_status()
        alfa.http.post("/api/v1/call-signs/", json={"call_sign": "WAAA"}).raise_for_status()
        open_tab("Review queue")
        follow(page, "Tick all on this page")
        page.get_by_label("Reject them").check()
        page.get_by_label("Reason").fill("Made-up names.")
        confirm("Decide")
        see(page, "2 removed")
        assert is_free(alfa, HEADEND, 26)

        open_tab("Call signs")
        see(page, "Junk Cable")
        follow(page, "WAAA-TV")
        page.get_by_label("No", exact=True).check()
        page.get_by_label("How you know").fill("The station does not know them.")
        confirm("Record the decision")
        see(page, "WAAA-TV is refused")

        open_tab("Accounts")
        see(page, REGISTRANT)
        follow(page, REGISTRANT)
        see(page, "Latest registrations")
        follow(page, f"Disable {REGISTRANT}")
        confirm("Disable the account")
        assert alfa.http.get("/api/v1/call-signs/").status_code == 401

        open_tab("System")
        press(page, "Verify now")
        see(page, "sound")
        open_tab("Alarms")
        see(page, "Alarms")
        open_tab("Audit trail")
        for action in ("load started", "added", "removed", "refused", "disabled", "verify started"):
            assert action in page.locator("main table").inner_text().lower()
        see(page, STAFF)
