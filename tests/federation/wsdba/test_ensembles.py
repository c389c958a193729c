"""What an ensemble carries, and what is refused."""

import html
import os
import re
import shutil
import subprocess
from contextlib import suppress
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
from federation.wsdba.ensembles import Cursor
from federation.wsdba.services import add_peer
from protection.geodesy import Position
from registrations.core.errors import ConflictError, InvalidError, RefusalError
from registrations.filings.models import Registration
from registrations.filings.services.owner import register, withdraw
from registrations.filings.validation.schedules import timetable_of
from tests.support.answers import alarms, faults, is_free, refused
from tests.support.damage import damaged_text
from tests.support.world import HEADEND, THEATRE, away, headend, microphones
from tests.support.wsdba_samples import edit_and_sign, exported


def rounded(value):
    if isinstance(value, dict):
        return {name: rounded(each) for name, each in value.items()}
    return (
        list(map(rounded, value))
        if isinstance(value, list)
        else round(value, 6)
        if isinstance(value, float)
        else value
    )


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
        assert import_ensemble(exported(alfa))[1:] == ({"added": 6}, [])
        for record in every_kind:
            copy = Registration.get(record["id"])
            expected = {name: value for name, value in record.items() if name not in not_carried}
            assert {name: copy.record[name] for name in expected} == rounded(expected)
            assert Client().get(f"/registry/{copy.id}/").status_code == 200
        assert import_ensemble(exported(alfa)).counts == {"unchanged": 6}
        assert (is_free(HEADEND, 26), faults(), copy.flagged) == (False, [], True)
        assert b"<Registration>" not in exported(bravo)


def test_a_reader_of_the_standard_events_alone_protects_the_same_times(pair, every_kind):
    alfa, bravo = pair
    with bravo:
        import_ensemble(
            edit_and_sign(alfa, exported(alfa), ("<ical:comment>.*?</ical:comment>", ""))
        )
        for record in (each for each in every_kind if "schedule" in each):
            copy = Registration.get(record["id"]).record
            assert copy["schedule"] != record["schedule"]
            assert timetable_of(copy).spans == timetable_of(record).spans


def test_corners_go_out_in_the_places_that_the_format_names(pair, every_kind):
    area = etree.fromstring(exported(pair[0])).find(".//{*}lpauxQuadrilateralArea")
    sides = [
        [
            float(each) > middle
            for each, middle in zip(corner.findtext("{*}pos").split(), THEATRE, strict=True)
        ]
        for corner in area
    ]
    assert sides == [[True, True], [False, True], [False, False], [True, False]]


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
    (tmp_path / "ours.pem").write_bytes(rsa_key[0])
    content, command = (
        exported(pair[0]),
        ["xmlsec1", "--verify", "--trusted-pem", "ours.pem", "e.xml"],
    )
    for each, verifies in ((content, True), (content.replace(b">26<", b">27<"), False)):
        (tmp_path / "e.xml").write_bytes(each)
        assert (
            subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
        ) == verifies


def test_key_bridges_real_ensemble_closes_channel_32_and_one_changed_digit_refuses_it(loaded, data):
    folder, site = data.parent / "formats/wsdba", Position(35.466399, -91.53125)
    content, key = (
        (folder / f"keybridge_{each}").read_bytes() for each in ("ensemble.xml", "public_key.pem")
    )
    add_peer("KEYB", key)
    with refused(UntrustworthyError, "--allow-sha1"):
        import_ensemble(content)
    add_peer("KEYB", key, allow_sha1=True)
    with refused(UntrustworthyError, "signature does not hold"):
        import_ensemble(content.replace(b"35.466399", b"35.466398"))
    assert is_free(site, 32)
    assert import_ensemble(content).counts == {"added": 1}
    assert (is_free(site, 32), faults()) == (False, [])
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
    with pytest.raises(UntrustworthyError, match="DTD"):
        elements.parse(
            f'<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE r {dtd}><r>&a;</r>'.encode(
                encoding
            )
        )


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
            assert [why in cause for _, cause in report.set_aside] == [True]
        assert (Registration.objects.count(), faults()) == (5, [])
        assert why in alarms()[0]
        import_ensemble(exported(alfa))
        assert (Registration.objects.count(), alarms(), faults()) == (6, [], [])
        import_ensemble(edit_and_sign(alfa, exported(alfa), edit))
        import_ensemble(exported(alfa))
        assert (Registration.objects.filter(status="active").count(), alarms()) == (6, [])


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
def test_other_databases_ways_of_giving_times_and_no_contact(pair, properties, busy, free):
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
        assert [is_free(THEATRE, 30, datetime.fromisoformat(at)) for at in (busy, free)] == [
            False,
            True,
        ]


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
        assert (import_ensemble(empty, force=True).counts, alarms()) == ({"withdrawn": 11}, [])


def test_any_value_in_a_signed_ensemble_is_taken_set_aside_or_refused(pair, every_kind):
    ours, theirs = pair
    content = exported(ours)
    values = sorted(set(re.findall(r">([^<]+)</", content.decode().partition("<Signature")[0])))

    @given(st.sampled_from(values).flatmap(lambda old: st.tuples(st.just(old), damaged_text(old))))
    @settings(max_examples=150)
    def survives(edit):
        old, new = edit[0], html.escape("".join(filter(str.isprintable, edit[1])))
        edited = edit_and_sign(ours, content, (f">{re.escape(old)}<", lambda _: f">{new}<"))
        with theirs, suppress(RefusalError), transaction.atomic():
            import_ensemble(edited)
            assert faults() == []
            transaction.set_rollback(True)

    survives()
