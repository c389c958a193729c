"""An ensemble carries each kind of record, and one that is forged or malformed is refused."""

import html
import os
import re
import shutil
import subprocess
from datetime import datetime
from unittest import mock
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from django.db import transaction
from django.test import Client
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from federation.errors import UntrustworthyError
from federation.peers.services import set_suspended
from federation.wsdba import elements, files
from federation.wsdba.apply import import_ensemble
from federation.wsdba.cursors import Cursor
from federation.wsdba.services import add_peer
from protection.geodesy import Position
from registrations.core.errors import ConflictError, InvalidError, RefusalError
from registrations.filings.models import Registration
from registrations.filings.services.owner import register, withdraw
from registrations.filings.validation.schedules import timetable_of
from registrations.journal import services as journal
from tests.support.answers import alarms, faults, is_free, refused
from tests.support.damage import damaged_text
from tests.support.world import HEADEND, THEATRE, away, headend, microphones
from tests.support.wsdba_samples import edit_and_sign, exported


def rounded(value):
    """Return a JSON value with its numbers rounded to the six places that WSDBA carries."""
    if isinstance(value, dict):
        return {name: rounded(each) for name, each in value.items()}
    if isinstance(value, list):
        return [rounded(each) for each in value]
    return round(value, 6) if isinstance(value, float) else value


def test_every_kind_survives_the_round_trip(pair, every_kind):
    alfa, bravo = pair
    not_carried = (
        "flags",
        "attestation",
        "received_facility_id",
        "microphones",
        "certified",
        "grant",
    )
    with bravo:
        report = import_ensemble(exported(alfa))
        assert report.counts == {"added": 6}
        assert report.set_aside == []
        for record in every_kind:
            copy = Registration.get(record["id"])
            expected = {name: value for name, value in record.items() if name not in not_carried}
            assert {name: copy.record[name] for name in expected} == rounded(expected)
            assert Client().get(f"/registry/{copy.id}/").status_code == 200
        assert import_ensemble(exported(alfa)).counts == {"unchanged": 6}
        assert not is_free(HEADEND, 26)
        assert faults() == []
        assert Registration.objects.get(kind="event_venue").flagged
        assert b"<Registration>" not in exported(bravo)


def test_a_reader_of_the_standard_events_alone_protects_the_same_times(pair, every_kind):
    alfa, bravo = pair
    with bravo:
        import_ensemble(
            edit_and_sign(alfa, exported(alfa), ("<ical:comment>.*?</ical:comment>", ""))
        )
        scheduled = [record for record in every_kind if "schedule" in record]
        assert len(scheduled) == 3
        for record in scheduled:
            copy = Registration.get(record["id"]).record
            assert copy["schedule"] != record["schedule"]
            assert timetable_of(copy).spans == timetable_of(record).spans


def test_corners_go_out_in_the_places_that_the_format_names(pair, every_kind):
    area = etree.fromstring(exported(pair[0])).find(".//{*}lpauxQuadrilateralArea")
    quadrants = []
    for corner in area:
        latitude, longitude = map(float, corner.findtext("{*}pos").split())
        north_or_south = "N" if latitude > THEATRE.latitude else "S"
        east_or_west = "E" if longitude > THEATRE.longitude else "W"
        quadrants.append(north_or_south + east_or_west)
    assert quadrants == ["NE", "SE", "SW", "NW"]


def test_what_we_export_fits_the_schema(pair, every_kind, data):
    alfa = pair[0]
    schema = etree.XMLSchema(file=data.parent / "formats/wsdba/xsd/Registrations.xsd")
    with alfa:
        since = Cursor.now()
        whole = exported(alfa)
        for record in every_kind[::2]:
            withdraw(record["id"], by=alfa.owner)
    for content in (whole, exported(alfa, since), exported(pair[1])):
        schema.assertValid(etree.fromstring(content))


def test_xmlsec1_verifies_what_we_export(pair, every_kind, rsa_key, tmp_path):
    if not shutil.which("xmlsec1"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("xmlsec1 is not on the PATH.")
    certificate, _ = rsa_key
    (tmp_path / "ours.pem").write_bytes(certificate)

    def verifies(content):
        (tmp_path / "e.xml").write_bytes(content)
        command = ["xmlsec1", "--verify", "--trusted-pem", "ours.pem", "e.xml"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0

    content = exported(pair[0])
    assert verifies(content)
    assert not verifies(content.replace(b">26<", b">27<"))


def test_key_bridges_real_ensemble_closes_channel_32_and_one_changed_digit_refuses_it(loaded, data):
    folder = data.parent / "formats/wsdba"
    content = (folder / "keybridge_ensemble.xml").read_bytes()
    key = (folder / "keybridge_public_key.pem").read_bytes()
    site = Position(35.466399, -91.53125)
    add_peer("KEYB", key)
    with refused(UntrustworthyError, "--allow-sha1"):
        import_ensemble(content)
    add_peer("KEYB", key, allow_sha1=True)
    with refused(UntrustworthyError, "signature does not hold"):
        import_ensemble(content.replace(b"35.466399", b"35.466398"))
    assert is_free(site, 32)
    assert import_ensemble(content).counts == {"added": 1}
    assert not is_free(site, 32)
    assert faults() == []
    assert Registration.objects.get().record["contact"]["address"].endswith("McLean, VA 22102")


def test_only_the_pinned_key_counts_and_only_what_it_covers_is_read(pair, every_kind, federation):
    alfa, bravo = pair
    content = exported(alfa)
    record = re.search(rb"<Registration>.*?</Registration>", content)[0].replace(
        b"4320000", b"9999999"
    )
    smuggled = content.replace(b"</KeyInfo>", b"</KeyInfo><Object>" + record + b"</Object>")
    with bravo:
        for forged in (
            edit_and_sign(federation.charlie, content),
            content.replace(b"<NextTransactionID>", record + b"<NextTransactionID>"),
            re.sub(rb"<Signature.*</Signature>", b"", content),
        ):
            with refused(UntrustworthyError):
                import_ensemble(forged)
        assert import_ensemble(smuggled.replace(b">26<", b">2<!-- -->6<")).counts == {"added": 6}
        assert not is_free(HEADEND, 26)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "dtd", ['[<!ENTITY a "aaaa">]', 'SYSTEM "ensemble.dtd"', '[<!ENTITY a SYSTEM "secret.txt">]']
)
def test_a_dtd_is_refused(dtd, encoding):
    document = f'<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE r {dtd}><r>&a;</r>'
    with pytest.raises(UntrustworthyError, match="DTD"):
        elements.parse(document.encode(encoding))


def test_a_zip_that_unpacks_without_end_is_cut_off(tmp_path):
    with ZipFile(tmp_path / "bomb.zip", "w", ZIP_DEFLATED) as archive:
        archive.writestr("bomb.xml", bytes(2000))
    with mock.patch.object(files, "MAX_BYTES", 1000), pytest.raises(InvalidError, match="limited"):
        files.read(tmp_path / "bomb.zip")


@pytest.mark.parametrize(
    ("edit", "why"),
    [
        (
            (r"<lpauxOperationalArea><lpauxPointArea>.*?</lpauxOperationalArea>", ""),
            "no operational area",
        ),
        (("ALFA4320000", "CHAR4320000"), "speaks only for its own"),
        (("Fixed_TVBD_Registration>", "Mobile_Registration>"), "do not know"),
        ((r"<ical:freq>DAILY", "<ical:freq>HOURLY"), "HOURLY"),
        ((r"(<tbasRecvLocation><locLatitude>)[^<]*", r"\1NaN"), "latitude"),
    ],
)
def test_one_bad_record_is_set_aside_and_reported(pair, every_kind, edit, why):
    alfa, bravo = pair
    with bravo:
        for _ in range(2):
            report = import_ensemble(edit_and_sign(alfa, exported(alfa), edit))
            ((_, cause),) = report.set_aside
            assert why in cause
        assert Registration.objects.count() == 5
        assert faults() == []
        assert why in alarms()[0]
        import_ensemble(exported(alfa))
        assert Registration.objects.count() == 6
        assert alarms() == []
        assert faults() == []
        import_ensemble(edit_and_sign(alfa, exported(alfa), edit))
        import_ensemble(exported(alfa))
        assert Registration.objects.filter(status="active").count() == 6
        assert alarms() == []


@pytest.mark.parametrize(
    ("properties", "busy", "free"),
    [
        (
            "<dtstart><date-time>2027-03-13T01:00:00.000Z</date-time></dtstart><duration><duration>PT1H</duration></duration>"
            "<rrule><recur><freq>DAILY</freq><until><date-time>2027-03-15T01:00:00Z</date-time></until><interval>1</interval><wkst>SU</wkst></recur></rrule>",
            "2027-03-15T01:30Z",
            "2027-03-15T00:30Z",
        ),
        (
            "<dtstart><parameters><tzid><text>America/Chicago</text></tzid></parameters><date-time>2027-03-12T19:00:00</date-time></dtstart>"
            "<duration><duration>PT3600S</duration></duration><rrule><recur><freq>WEEKLY</freq><byday>FR</byday><byday>SU</byday></recur></rrule>",
            "2027-03-15T00:30Z",
            "2027-03-15T01:30Z",
        ),
        ("<dtstart><date>2027-03-15</date></dtstart>", "2027-03-16T04:59Z", "2027-03-15T04:59Z"),
    ],
)
def test_other_databases_ways_of_giving_times_are_read_even_with_no_contact(
    pair, properties, busy, free
):
    alfa, bravo = pair
    with alfa:
        register(microphones(), by=alfa.owner)
    times = (
        "<eventTimes>"
        + re.sub("<(/?)", r"<\1ical:", f"<properties>{properties}</properties>")
        + "</eventTimes>"
    )
    edits = (("<eventTimes>.*</eventTimes>", times), ("<lpauxContact>.*</lpauxContact>", ""))
    with bravo:
        import_ensemble(edit_and_sign(alfa, exported(alfa), *edits))
        assert not is_free(THEATRE, 30, datetime.fromisoformat(busy))
        assert is_free(THEATRE, 30, datetime.fromisoformat(free))


def test_an_old_file_undoes_nothing_and_a_whole_one_ends_what_it_leaves_out(
    pair, every_kind, clock
):
    alfa, bravo = pair
    old = exported(alfa)
    with alfa:
        since = Cursor.now()
        clock.shift(60)
        withdraw(every_kind[0]["id"], by=alfa.owner)
    with bravo:
        import_ensemble(exported(alfa, since))
        assert import_ensemble(old).counts == {"outdated": 1, "added": 5}
    with alfa:
        clock.shift(60)
        withdraw(every_kind[1]["id"], by=alfa.owner)
    with bravo:
        assert import_ensemble(exported(alfa)).counts == {"unchanged": 4, "withdrawn": 1}
        assert import_ensemble(old).counts == {"outdated": 6}
        assert is_free(HEADEND, 26)
        set_suspended("ALFA", suspended=True)
        with refused(ConflictError, "suspended"):
            import_ensemble(old)


def test_a_whole_file_that_is_short_takes_nothing_away_until_it_is_forced(pair):
    alfa, bravo = pair
    empty = exported(alfa)
    with alfa:
        for bearing in range(11):
            register(headend(away(113, bearing)), by=alfa.owner)
    with bravo:
        import_ensemble(exported(alfa))
        assert not import_ensemble(empty).counts
        assert "leaves out 11" in alarms()[0]
        assert import_ensemble(empty, force=True).counts == {"withdrawn": 11}
        assert alarms() == []


def test_a_damaged_value_affects_only_the_records_that_have_it(pair, every_kind):
    alfa, bravo = pair
    content = exported(alfa)
    signed_text = content.decode().partition("<Signature")[0]
    description = signed_text.partition("<Registration>")[0]
    xml_by_id = {
        re.search("<RegID>(.*?)<", xml)[1]: xml
        for xml in re.findall("<Registration>.*?</Registration>", signed_text)
    }
    assert len(xml_by_id) == 6
    values = sorted(set(re.findall(r">([^<]+)</", signed_text)))

    @given(st.sampled_from(values).flatmap(lambda old: st.tuples(st.just(old), damaged_text(old))))
    @settings(max_examples=150)
    def check(edit):
        old, damaged = edit
        new = html.escape("".join(filter(str.isprintable, damaged)))
        edited = edit_and_sign(alfa, content, (f">{re.escape(old)}<", lambda _: f">{new}<"))
        untouched = {each for each, xml in xml_by_id.items() if f">{old}<" not in xml}
        with bravo, journal.locked():
            try:
                import_ensemble(edited)
            except RefusalError:
                # Only damage to the description may refuse the whole ensemble.
                assert f">{old}<" in description
                assert not Registration.objects.exists()
            else:
                assert untouched <= set(Registration.objects.values_list("id", flat=True))
            assert faults() == []
            transaction.set_rollback(True)

    check()
