"""An unattended administrator downloads the FCC's data by itself, and serves radios."""

from playwright.sync_api import expect

from benchmarks.administrators import eventually
from tests.support import radio
from tests.support.browser import follow, press, sign_in, visiting
from tests.support.fcc_files import write_stations
from tests.support.fcc_server import FccServer
from tests.support.world import MAST, TOWER


def test_an_administrator_downloads_data_serves_a_radio_and_holds_a_short_file(
    administrator, small_files, eas_file, tmp_path, page
):
    with FccServer() as fcc:
        fcc.files = {
            "/eas": eas_file.read_bytes(),
            "/lms": write_stations(tmp_path / "a", 9).read_bytes(),
        }
        site = administrator("ALFA", TVWS_EAS_URL=f"{fcc.url}/eas", TVWS_LMS_URL=f"{fcc.url}/lms")
        site.set_up(small_files[1])
        password = site.add_account("ops@example.org", "administrator")

        def ask(message):
            return site.http.post("/paws", json=message).json()

        with visiting(page, site):
            eventually(lambda: site.api("status")["stations"] == 9, "the stations")
            assert radio.code(ask(radio.registration(TOWER))) is None
            channels = radio.powers(ask(radio.request("getSpectrum", "FIXED", TOWER)))
            assert 26 not in channels
            assert channels[30] == 36
            unknown = radio.request("getSpectrum", deviceDesc=radio.descriptor(fccId="ABC1"))
            assert radio.code(ask(unknown)) == -301

            fcc.files["/lms"] = write_stations(tmp_path / "b", 5).read_bytes()
            assert "would drop 4 of the 9 stations" in site.run("refresh").stderr
            sign_in(page, site, "ops@example.org", password)
            page.goto(f"{site.url}/operations/")
            follow(page, "LMS download")
            expect(page.locator("tbody tr")).to_have_count(4)
            press(page, "Accept the file")
            eventually(lambda: site.api("status")["stations"] == 5, "the accepted file")

            page.goto(f"{site.url}/register/fixed_device/")
            for label, text in {
                "FCC ID": "2test-fixed",
                "Serial number": "B-92",
                "Latitude": f"{MAST.latitude:.5f}",
                "Longitude": f"{MAST.longitude:.5f}",
                "Antenna height": "20",
            }.items():
                page.get_by_label(label).fill(text)
            expect(page.locator("#preview")).to_contain_text("2TEST-FIXED is certified")
            press(page, "Register")
            expect(page.locator("h1")).to_contain_text("serial B-92")
            second = radio.descriptor("FIXED", serialNumber="B-92")
            assert radio.powers(ask(radio.request("getSpectrum", deviceDesc=second)))
