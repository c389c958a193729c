"""Registering from a spreadsheet: the files that people save, previews, and refused rows."""

import io
from datetime import timedelta

import pytest

from portal.downloads.spreadsheets import refused_rows
from protection.geodesy import Position
from registrations.core.errors import InvalidError, TooLargeError
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.journal.models import Entry
from registrations.sheets import files, rows, selectors, services
from registrations.sheets.models import Upload
from tests.support.answers import all_mail_to, faults, is_free
from tests.support.sheets import (
    CONTACT_CELLS,
    HEADINGS,
    ROWS,
    SITES,
    changed,
    results,
    sheet,
    upload,
)
from tests.support.workbooks import workbook
from tests.support.world import THEATRE


def with_decimal_comma(text):
    return text.replace(".", ",")


def in_seconds(text, letter):
    """Rewrite decimal degrees as degrees, minutes, seconds and a compass letter."""
    minutes, seconds = divmod(round(abs(float(text)) * 3600), 60)
    return f"{minutes // 60}° {minutes % 60}′ {seconds}″ {letter}"


OTHER_HEADINGS = [
    *("Cable Company", "Contact", "Mailing Address", "Tel.", "E-mail"),
    *("Lat (NAD83)", "LONG", "Station Received", "RF Ch"),
]
# Excel stores the phone number, the coordinates, the channel and the ZIP code as numbers.
AS_NUMBERS = [
    [
        *CONTACT_CELLS[:2],
        "1 Example St",
        7855550100,
        "",
        *map(float, site),
        "WAAA-TV",
        26.0,
        "Amherst",
        "MA",
        1002,
    ]
    for site in SITES
]
# Each of these files means the same as `sheet()`.
VARIANTS = {
    **{name: sheet(encoding=name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "tabs": sheet(delimiter="\t", lineterminator="\n"),
    "decimal commas": sheet(
        changed(latitude=with_decimal_comma, longitude=with_decimal_comma), delimiter=";"
    ),
    "a title, and empty rows": sheet([[], *ROWS, [""] * 9], above=[["Headends, 2027"], []]),
    "other wording": sheet(headings=OTHER_HEADINGS),
    "other order": sheet([row[::-1] for row in ROWS], [each.upper() for each in HEADINGS[::-1]]),
    **{f"channel {each}": sheet(changed(channel=each)) for each in ("26.0", "Ch 26", "")},
    **{each: sheet(changed(phone=each)) for each in ("7855550100.0", "7.855550100E+09")},
    "seconds": sheet(
        changed(latitude=lambda x: in_seconds(x, "N"), longitude=lambda x: in_seconds(x, "W"))
    ),
    "exponents": sheet(changed(latitude=lambda x: f"{float(x):E}")),
    "a loose call sign": sheet(changed(received_call_sign=" waaa ")),
    "Excel": workbook([["Read me"]], [[*HEADINGS, "City", "State", "ZIP"], *AS_NUMBERS]),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_sheet_as_people_save_it_gives_the_records_of_a_clean_one(owner, name):
    clean = [each.record for each in results(sheet(), by=owner)]
    assert [each["location"]["latitude"] for each in clean] == [39.5125, 37.4875, 38.5025]
    assert [each.record for each in results(VARIANTS[name], by=owner)] == clean


def test_a_preview_saves_nothing_and_sending_again_changes_nothing(owner):
    site = Position(*map(float, SITES[0]))
    checked = upload(sheet([*ROWS, ROWS[0]]), by=owner)
    assert checked.counts == {"accepted": 3, "unchanged": 1, "refused": 0}
    assert checked.results.first().record["protection"]["azimuth_deg"] == pytest.approx(180, abs=1)
    assert not Entry.objects.exists()
    assert is_free(site, 26)

    assert services.confirm_upload(checked.pk, by=owner).counts == checked.counts
    assert not is_free(site, 26)
    assert faults() == []
    assert len(all_mail_to(owner)) == 1

    again = upload(VARIANTS["Excel"], by=owner, saving=True)
    assert again.counts["unchanged"] == 3
    assert Entry.objects.count() == 3


@pytest.mark.parametrize(
    ("cells", "column", "cause"),
    [
        ({"longitude": "98.5025"}, "latitude, longitude", "did you mean -98.50250"),
        ({"latitude": "-98.5025", "longitude": "39.5125"}, "latitude", "swapped"),
        ({"latitude": "395125"}, "latitude", "lost its decimal point"),
        ({"latitude": "38.6012"}, "latitude, longitude", "inside WAAA-TV's protected contour"),
        ({"channel": "5.1"}, "channel", "broadcasts on channel 26"),
        ({"channel": "5"}, "channel", "broadcasts on channel 26"),
        ({"received_call_sign": "WZZZ"}, "received_call_sign", "No station"),
        ({"phone": "7.86E+09"}, "phone", "lost its last digits"),
        ({"owner": ""}, "owner", "empty"),
    ],
)
def test_a_refused_row_names_its_row_column_and_cause(owner, cells, column, cause):
    good, bad = results(sheet([ROWS[1], *changed(ROWS[:1], **cells)]), by=owner, saving=True)
    assert good.outcome == "accepted"
    assert bad.outcome == "refused"
    assert bad.number == 3
    assert bad.errors[0]["column"] == column
    assert cause in bad.errors[0]["detail"]


def test_a_rounded_position_is_flagged_and_the_site_is_protected(owner):
    (row,) = results(sheet(changed(ROWS[:1], latitude="39.51", longitude="-98.5")), by=owner)
    assert row.record["status"] == "active"
    assert row.record["flags"][0]["code"] == "rough_position"


def test_the_sheet_of_refused_rows_can_be_fixed_and_sent(owner):
    sent = upload(sheet(changed(owner="=1+1", channel="5")), by=owner)
    to_fix = "".join(refused_rows(sent))
    assert '"\'=1+1"' in to_fix
    fixed = results(to_fix.replace('"5"', '"26"').encode(), by=owner)
    assert [each.record["owner"] for each in fixed] == ["=1+1"] * 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "No row of headings"),
        (b"%PDF-1.7", "neither a CSV"),
        (sheet([]), "no rows"),
        (sheet(headings=[*HEADINGS[:5], "Northing", *HEADINGS[6:]]), "latitude.*Northing"),
        (sheet(headings=[*HEADINGS, "Lat"]), "could each be"),
        (b"<html><table>", "web page"),
        (workbook(*[[HEADINGS, *ROWS]] * 2), "each hold a list"),
        (workbook([HEADINGS, *ROWS])[:-200], "damaged"),
    ],
    ids=range(8),
)
def test_a_file_that_is_unclear_is_refused_with_the_cause(owner, content, cause):
    with pytest.raises(InvalidError, match=cause):
        upload(content, by=owner)


THEATRE_CELLS = {"Lat": f"{THEATRE.latitude:.5f}", "Long": f"{THEATRE.longitude:.5f}"}
EVENT_CELLS = {"Date": "2/12/2027", "Start time": "7:30 PM", "End time": "1:00 AM"}
EVENT_SCHEDULE = [{"start": "2027-02-12T19:30:00-06:00", "end": "2027-02-13T01:00:00-06:00"}]


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        (
            "licensed_lpas",
            EVENT_CELLS | {"Call sign": "WAAA", "Frequencies (MHz)": "518.2; 566.3"},
            {"channels": [22, 30], "schedule": EVENT_SCHEDULE},
        ),
        (
            "event_venue",
            EVENT_CELLS | {"Venue": "Hall", "Mics": "30: 6; 36: 8; 38: 8", "Certified": "Yes"},
            {"microphones": {"30": 6, "36": 8, "38": 8}, "status": "on_notice"},
        ),
        (
            "temporary_bas",
            EVENT_CELLS | {"Call": "WAAA", "Ch": "30", "TX Lat": "37.2001", "TX Long": "-98.4001"},
            {
                "transmitter": {"latitude": 37.2001, "longitude": -98.4001},
                "schedule": EVENT_SCHEDULE,
            },
        ),
        (
            "fixed_device",
            {"FCC ID": "2test-fixed", "Serial No.": "4471.0", "Height (ft)": "50"},
            {"serial_number": "4471", "height_m": 15.24},
        ),
    ],
)
def test_other_kinds_can_be_registered_from_a_sheet(owner, certified, kind, cells, expected):
    given = dict(
        zip(services.DEFAULT_COLUMNS, [*CONTACT_CELLS[:4], "noc@example.org"], strict=True)
    )
    content = sheet([list((THEATRE_CELLS | cells).values())], list(THEATRE_CELLS | cells))
    (row,) = results(content, by=owner, kind=kind, saving=True, **given)
    assert row.errors == []
    assert expected.items() <= Registration.get(row.record["id"]).record.items()


def test_a_worker_resumes_an_upload_that_has_stalled(owner, clock, monkeypatch):
    monkeypatch.setattr(rows, "BATCH_SIZE", 2)
    begun = upload(sheet([*ROWS, *ROWS]), by=owner, saving=True, begin=False)
    services.process_upload(begun, lambda each: not each.done)
    services.process_next_upload()
    assert Upload.objects.get().done == 2
    clock.shift(timedelta(minutes=2))
    services.process_next_upload()
    assert Upload.objects.get().counts == {"accepted": 3, "unchanged": 3, "refused": 0}
    assert Registration.objects.count() == 3


def test_a_default_email_address_does_not_replace_that_of_a_named_contact(owner):
    upload(sheet(), by=owner, saving=True, email="sender@example.org")
    assert upload(sheet(), by=owner).counts["unchanged"] == 3


def preview(content, user, kind="mvpd_receive_site"):
    return services.preview_upload(
        io.BytesIO(content), name="a.csv", kind=kind, defaults={}, by=user
    )


def test_a_preview_can_be_filtered_and_a_long_one_shows_refused_rows_first(owner):
    rounded = changed(ROWS[:1], latitude="39.51", longitude="-98.5")
    checked = preview(sheet([ROWS[1], *rounded, *changed(ROWS[2:], channel="5")]), owner)

    def numbers(name):
        return [result.number for result in selectors.filter_results(checked, name)]

    assert checked.stage == "checked"
    assert numbers("refused") == [4]
    assert numbers("accepted") == [2, 3]
    assert numbers("flagged") == [3]
    assert numbers("anything else") == [2, 3, 4]
    counts = selectors.count_results(checked)
    assert counts["flagged"] == 1
    assert selectors.default_filter(counts) == "all"
    assert selectors.default_filter(counts | {"all": 51}) == "refused"


def test_a_preview_takes_a_file_of_the_largest_size_and_no_larger(owner, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", len(sheet()))
    assert preview(sheet(), owner).total == 3
    with pytest.raises(TooLargeError):
        preview(sheet() + b"\n", owner)


def test_only_receive_sites_need_the_senders_attestation():
    attested = [kind for kind in KINDS if services.needs_attestation(Upload(kind=kind))]
    assert sorted(attested) == ["mvpd_receive_site", "translator_receive_site"]
