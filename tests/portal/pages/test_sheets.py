"""The preview of a sheet says how it was read, and lets its sender correct that."""

import re
from html import unescape

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils.html import strip_tags

from registrations.filings.models import Registration
from registrations.filings.services.owner import register
from registrations.sheets.models import Upload
from tests.support.sheets import typed
from tests.support.workbooks import workbook
from tests.support.world import headend

CONTACT = {
    "owner": "Prairie Cable",
    "contact_name": "Night desk",
    "contact_address": "1 Example Street, Hays, KS 67601",
    "contact_phone": "785-555-0142",
    "contact_email": "noc@example.org",
}
ODD_HEADINGS = ["Hub|Stn|Y|X", "<b>Elk</b> Hill|WAAA|39.5125|-98.5025"]
CORRECTED = {"column_1": "received_call_sign", "column_2": "latitude", "column_3": "longitude"}


def send(client, content, kind="mvpd_receive_site"):
    form = CONTACT | {"kind": kind, "file": SimpleUploadedFile("sites.csv", content)}
    return client.post("/sheets/", form, follow=True)


def submit(client, page, **changes):
    """Send the page's form as it is shown, but for these changes."""
    shown = {
        field.name: field.value() for field in page.context["form"] if field.value() is not None
    }
    return client.post(page.request["PATH_INFO"], shown | changes, follow=True)


def correct(client, preview, **changes):
    return submit(client, client.get(f"{preview.request['PATH_INFO']}columns/"), **changes)


def words_of(page):
    main = re.sub(r"(?s)<script.*?</script>", "", page.text.partition("<main")[2])
    return " ".join(unescape(strip_tags(main)).split())


def test_a_missing_column_leads_to_choosing_and_the_choice_is_remembered(
    owner_client, stranger, client_of
):
    asking = send(owner_client, typed(*ODD_HEADINGS))
    assert "We need your help" in words_of(asking)
    assert "39.5125" in words_of(asking)
    preview = submit(owner_client, asking, **CORRECTED)
    assert "Y Latitude 39.5125" in words_of(preview)
    assert "<b>Elk</b> Hill: Receive site for WAAA-TV" in words_of(preview)
    assert "<b>Elk</b>" not in preview.text
    assert not Registration.objects.exists()
    submit(owner_client, preview, attested="on")
    assert Registration.objects.get().record["site_name"] == "<b>Elk</b> Hill"
    assert not Upload.objects.get().source

    rearranged = typed("X|Y|Subscribers|Stn|Hub", "-98.5025|39.4875|1200|WAAA|Ridge")
    assert "as your organization chose" in words_of(send(owner_client, rearranged))
    assert "We need your help" in words_of(send(client_of(stranger), rearranged))
    assert (
        owner_client.post(
            "/api/v1/imports/?kind=mvpd_receive_site", rearranged, content_type="text/csv"
        ).status_code
        == 400
    )


def test_a_reading_that_has_been_replaced_cannot_be_confirmed(owner_client):
    first = send(owner_client, typed("Call|Lat|Long", "WAAA|39.5125|-98.5025"))
    correct(owner_client, first, datum="nad27")
    assert submit(owner_client, first, attested="on").status_code == 404


def test_a_chosen_unit_is_remembered_until_a_sheet_states_its_own(owner_client, certified):
    lines = ["FCC ID|Serial|Lat|Long|Height", "2TEST-FIXED|A7|39.5125|-98.5025|25"]

    def sent(*titles):
        return send(owner_client, typed(*titles, *lines), "fixed_device")

    first = sent()
    assert "25 m (82 ft)" in words_of(first)
    assert "7.62 m (25 ft)" in words_of(correct(owner_client, first, height_unit="ft"))
    assert "7.62 m (25 ft)" in words_of(sent())
    assert "25 m (82 ft)" in words_of(sent("Heights are in meters"))


def test_a_tab_and_a_column_with_no_heading_are_asked_about(owner_client):
    east = [["Call", "Lat", "Long"], ["WAAA", 38.5025, -97.2125]]
    north = [["Call", "", "Lat", "Long"], ["WAAA", "old", 39.5125, -98.5025]]
    asking = send(owner_client, workbook(east, north, names=["East", "North"]))
    assert "each hold a list" in words_of(asking)
    asking = submit(owner_client, asking, tab="North")
    assert "Column B has no heading" in words_of(asking)
    # Sending the form unchanged does not count as an answer.
    asking = submit(owner_client, asking)
    assert "Column B has no heading" in words_of(asking)
    assert "39.51250" in words_of(submit(owner_client, asking, column_1="unused"))


def test_each_row_is_said_back_with_its_place_channels_and_next_dates(owner_client):
    lines = [
        "Venue|Call|Lat|Long|Frequencies|Start|End|Repeat|Until",
        "Barn|WAAA|38.98|-99.33|566-578 MHz|2027-03-05 19:30|22:00|Weekly|2027-04-02",
    ]
    words = words_of(send(owner_client, typed(*lines), "licensed_lpas"))
    assert "11 km north of Hays, KS" in words
    assert "Channels 30–31 (566–578 MHz)" in words
    assert "Fri Mar 5, 2027, 7:30 p.m. to 10:00 p.m. CST" in words
    assert "and 2 more, until Fri Apr 2, 2027" in words


def test_a_site_inside_the_contour_is_already_protected_and_needs_no_fixing(owner_client):
    lines = ["Headend|Call|Lat|Long", "Town|WAAA|38.6012|-98.5025", "Hill|WZZZ|39.5125|-98.5025"]
    page = send(owner_client, typed(*lines))
    assert "2 Already protected Town: WAAA" in words_of(page)
    assert page.text.count("tag-alarm") == 1
    assert [each["properties"]["role"] for each in page.context["features"]] == [
        "covered",
        "refused",
    ]
    assert [each.outcome for each in Upload.objects.get().results.all()] == ["refused"] * 2
    to_fix = owner_client.get(f"{page.request['PATH_INFO']}to-fix.csv").getvalue().decode()
    assert "Hill" in to_fix
    assert "Town" not in to_fix


@pytest.mark.parametrize(("choice", "count"), [({}, 3), ({"skips_duplicates": "on"}, 2)])
def test_a_site_under_another_contact_is_a_likely_duplicate(owner, owner_client, choice, count):
    location = {"latitude": 39.5125, "longitude": -98.5025}
    old = register(headend(location=location), by=owner).registration
    page = send(
        owner_client, typed("Call|Lat|Long", "WAAA|39.5128|-98.5025", "WAAA|39.5145|-98.5025")
    )
    assert words_of(page).count(f"already has this as {old.id}, under the contact Chief") == 1
    submit(owner_client, page, attested="on", **choice)
    assert Registration.objects.count() == count
