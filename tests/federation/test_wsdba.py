"""ALFA and BRAV as databases that share nothing but WSDBA."""

import base64
import html
import os
import re
import shutil
import subprocess
from contextlib import suppress
from datetime import datetime, timedelta
from unittest import mock
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from django.db import transaction
from django.test import Client, override_settings
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from federation.peers.errors import UntrustworthyError
from federation.peers.models import Peer
from federation.peers.services import remove_peer, suspend
from federation.wsdba import elements, ensembles, files, signatures
from federation.wsdba.ensembles import Cursor
from federation.wsdba.importing import take_in
from federation.wsdba.services import add_peer
from protection.geodesy import Position
from registrations.errors import InvalidError, OutOfTurnError, RefusalError
from registrations.filings.models import Registration
from registrations.filings.services import amend, register, withdraw
from registrations.filings.timetables import timetable_of
from registrations.proceedings.services import enter_grant
from tests.answers import alarms, faults, is_free, refused
from tests.damage import damaged_text
from tests.federation.files import load
from tests.world import (
    HEADEND,
    NOW,
    THEATRE,
    away,
    fixed_device,
    headend,
    microphones,
    temporary_link,
    venue,
)

SHOWS = [
    {"start": "2027-01-12T19:30", "end": "2027-01-13T00:30", "rrule": "FREQ=WEEKLY;BYDAY=TU,FR,SA"},
    {"start": "2027-02-07T13:00", "end": "2027-02-07T16:00", "rrule": "FREQ=MONTHLY;BYDAY=1SU"},
]
# Anticlockwise, from the south-west.
CORNERS = [away(1, bearing, THEATRE)._asdict() for bearing in (225, 135, 45, 315)]


@pytest.fixture(scope="session")
def rsa_key(tmp_path_factory):
    """Making one takes longer than most tests."""
    home = tmp_path_factory.mktemp("wsdba")
    with override_settings(TVWS_HOME=home):
        return signatures.certificate_pem().encode(), home / "keys" / "wsdba.pem"


@pytest.fixture
def pair(federation, rsa_key):
    alfa, bravo, _ = federation
    certificate, key = rsa_key
    for one, other in ((alfa, bravo), (bravo, alfa)):
        shutil.copy(key, one.home.path / "keys")
        with one:
            for peer in Peer.objects.all():
                remove_peer(peer.code, discard_records=True)
            other.password = add_peer(other.code, certificate)[1]
    for one, other in ((alfa, bravo), (bravo, alfa)):
        with one:
            url = other.url.replace("//", f"//{one.code}:{one.password}@")
            add_peer(other.code, certificate, url=f"{url}/ws/RealTimePoll")
    return alfa, bravo


@pytest.fixture
def every_kind(pair, eas_file):
    with pair[0] as alfa:
        load(eas_file)
        sent = (
            headend(owner="Smith & <Söhne>"),
            headend(kind="translator_receive_site", call_sign="K26AA-D"),
            microphones(points=None, quadrilaterals=[CORNERS], schedule=SHOWS, venue="Arena"),
            temporary_link(),
            fixed_device(),
        )
        records = [register(each, by=alfa.owner).registration.record for each in sent]
        grant = {"file_number": "1", "registration": venue()}
        register(venue(venue="Only on notice"), by=alfa.owner)
        return [*records, enter_grant(grant, by=alfa.commission).record]


def exported(administrator, since=None):
    with administrator:
        until = Cursor.now()
        return b"".join(ensembles.ensemble(ensembles.changes(since, until), since, until))


def resigned(administrator, content, *edits):
    """As another database might have written it."""
    opening = content[content.index(b"<Reg") : content.index(b"<Signature")].decode()
    for pattern, replacement in edits:
        opening, count = re.subn(pattern, replacement, opening)
        assert count
    closing = b"</RegistrationRecordEnsemble>"
    canonical = etree.tostring(etree.fromstring(opening.encode() + closing), method="c14n")
    with administrator:
        return b"".join(signatures.signed([canonical.removesuffix(closing)], closing))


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
        assert take_in(exported(alfa))[1:] == ({"added": 6}, [])
        for record in every_kind:
            copy = Registration.get(record["id"])
            expected = {name: value for name, value in record.items() if name not in not_carried}
            assert {name: copy.record[name] for name in expected} == rounded(expected)
            assert Client().get(f"/registry/{copy.id}/").status_code == 200
        assert take_in(exported(alfa)).counts == {"unchanged": 6}
        assert (is_free(HEADEND, 26), faults(), copy.flagged) == (False, [], True)
        assert b"<Registration>" not in exported(bravo)


def test_a_reader_of_the_standard_events_alone_protects_the_same_times(pair, every_kind):
    alfa, bravo = pair
    with bravo:
        take_in(resigned(alfa, exported(alfa), ("<ical:comment>.*?</ical:comment>", "")))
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
        take_in(content)
    add_peer("KEYB", key, allow_sha1=True)
    with refused(UntrustworthyError, "signature does not hold"):
        take_in(content.replace(b"35.466399", b"35.466398"))
    assert is_free(site, 32)
    assert take_in(content).counts == {"added": 1}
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
            resigned(federation.charlie, content),
            content.replace(b"<NextTransactionID>", record + b"<NextTransactionID>"),
            re.sub(rb"<Signature.*</Signature>", b"", content),
        ):
            with refused(UntrustworthyError):
                take_in(forged)
        assert take_in(smuggled.replace(b">26<", b">2<!-- -->6<")).counts == {"added": 6}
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
            report = take_in(resigned(alfa, exported(alfa), edit))
            assert [why in cause for _, cause in report.set_aside] == [True]
        assert (Registration.objects.count(), faults()) == (5, [])
        assert why in alarms()[0]
        take_in(exported(alfa))
        assert (Registration.objects.count(), alarms(), faults()) == (6, [], [])
        take_in(resigned(alfa, exported(alfa), edit))
        take_in(exported(alfa))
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
        take_in(resigned(alfa, exported(alfa), *edits))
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
        take_in(exported(alfa, since))
        assert take_in(old).counts == {"outdated": 1, "added": 5}
    with alfa:
        clock.shift(60)
        withdraw(every_kind[1]["id"], by=alfa.owner)
    with bravo:
        assert take_in(exported(alfa)).counts == {"unchanged": 4, "withdrawn": 1}
        assert take_in(old).counts == {"outdated": 6}
        assert is_free(HEADEND, 26)
        suspend("ALFA", suspended=True)
        with refused(OutOfTurnError, "suspended"):
            take_in(old)


def test_a_whole_file_that_is_short_takes_nothing_away_until_it_is_forced(pair):
    alfa, bravo = pair
    empty = exported(alfa)
    with alfa:
        for bearing in range(11):
            register(headend(away(113, bearing)), by=alfa.owner)
    with bravo:
        take_in(exported(alfa))
        assert not take_in(empty).counts
        assert "leaves out 11" in alarms()[0]
        assert (take_in(empty, force=True).counts, alarms()) == ({"withdrawn": 11}, [])


def test_the_folder_gets_a_whole_file_each_day_and_the_changes_each_hour(pair, clock):
    alfa, bravo = pair
    with alfa:
        site = register(headend(), by=alfa.owner).registration
        for minutes in (0, 59, 1, 1):
            clock.shift(timedelta(minutes=minutes))
            files.publish_due()
            amend(site.id, {"owner": f"Owner {minutes}"}, by=alfa.owner)
        clock.shift(timedelta(hours=11))
        files.publish_due()
        paths = sorted(files.folder().iterdir(), key=lambda path: path.name[-20:] + path.name)
    assert [each.name.removeprefix("ALFA.V1.2.") for each in paths] == [
        "ALL.20270111T120000Z.zip",
        "INC.20270111T130000Z.zip",
        "ALL.20270112T000100Z.zip",
        "INC.20270112T000100Z.zip",
    ]
    assert b"<Action>2</Action>" in files.read(paths[1])
    with bravo:
        assert [list(take_in(files.read(each)).counts) for each in paths] == [
            ["added"],
            ["changed"],
            ["changed"],
            ["unchanged"],
        ]
    with alfa:
        clock.shift(timedelta(days=8))
        files.publish_due()
        assert len(list(files.folder().iterdir())) == 2


def test_records_flow_both_ways_by_polling(pair, clock):
    alfa, bravo = pair
    for one, other in (pair, pair[::-1]):
        with one:
            take_in(exported(other))
            one.site = register(headend(), by=one.owner).registration
    with mock.patch("federation.wsdba.polling._CHANGES_PER_ANSWER", 1):
        with alfa:
            register(microphones(), by=alfa.owner)
            withdraw(alfa.site.id, by=alfa.owner)
        assert alfa.sync() + bravo.sync() + bravo.sync() == []
    with bravo:
        assert sorted(Registration.objects.values_list("status", flat=True)) == [
            "active",
            "active",
            "withdrawn",
        ]
        assert alarms() == []
    with alfa:
        assert Registration.get(bravo.site.id).is_active
    clock.shift(timedelta(hours=73))
    assert "stale" in str(bravo.sync()[0])
    assert bravo.sync() == []
    with bravo:
        assert "latest ALL file" in alarms()[0]
        take_in(exported(alfa))
        assert alarms() == []


def ask(caller, transaction_id, command="wsdPoll", version="1.2", password=None, **extra):
    body = (
        '<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>'
        f'<RealTimePollRequest xmlns="{elements.SERVICE}"><RequestedTransactionID>{transaction_id}'
        f"</RequestedTransactionID><Command>{command}</Command><XsdVersion>{version}</XsdVersion>"
        "</RealTimePollRequest></e:Body></e:Envelope>"
    )
    basic = base64.b64encode(f"{caller.code}:{password or caller.password}".encode()).decode()
    reply = Client().post(
        "/ws/RealTimePoll", body, "text/xml", HTTP_AUTHORIZATION=f"Basic {basic}", **extra
    )
    if reply.status_code != 200:
        return reply.status_code
    return int(etree.fromstring(reply.content).findtext(".//{*}RT-PollStatusCode"))


def test_the_poll_has_all_six_status_codes(pair, clock):
    alfa, bravo = pair
    with alfa:
        start = Cursor.now()
        assert ask(bravo, start) == 4
        register(headend(), by=alfa.owner)
        assert [ask(bravo, each) for each in (start, int(NOW.timestamp() * 1000))] == [0, 0]
        assert [ask(bravo, each) for each in ("x", "<", "", "9" * 14)] == [2] * 4
        assert (ask(bravo, start, command="other"), ask(bravo, start, version="1.1")) == (2, 3)
        assert ask(bravo, str(Cursor.now())[:-8] + "0" * 8) == 1
        with mock.patch.object(ensembles, "within", side_effect=OSError):
            assert ask(bravo, start) == 5
        clock.shift(timedelta(hours=72))
        assert ask(bravo, start) == 0
        clock.shift(1)
        assert ask(bravo, start) == 1


def test_the_poll_is_for_known_peers_and_needs_https_off_loopback(pair):
    alfa, bravo = pair
    with alfa:
        now = Cursor.now()
        assert ask(bravo, now, password="guess") == 401
        assert [
            ask(bravo, now, REMOTE_ADDR="192.0.2.1", secure=each) for each in (False, True)
        ] == [403, 4]
        assert bravo.password not in Client().get("/api/v1/status/").text
        assert alfa.password not in Client().get("/api/v1/status/").text
        with pytest.raises(InvalidError, match="must use https"):
            add_peer("CHAR", signatures.certificate_pem().encode(), url="http://peer.example/ws")
        remove_peer("BRAV", discard_records=False)
        assert ask(bravo, now) == 401


def test_any_value_in_a_signed_ensemble_is_taken_set_aside_or_refused(pair, every_kind):
    ours, theirs = pair
    content = exported(ours)
    values = sorted(set(re.findall(r">([^<]+)</", content.decode().partition("<Signature")[0])))

    @given(st.sampled_from(values).flatmap(lambda old: st.tuples(st.just(old), damaged_text(old))))
    @settings(max_examples=150)
    def survives(edit):
        old, new = edit[0], html.escape("".join(filter(str.isprintable, edit[1])))
        edited = resigned(ours, content, (f">{re.escape(old)}<", lambda _: f">{new}<"))
        with theirs, suppress(RefusalError), transaction.atomic():
            take_in(edited)
            assert faults() == []
            transaction.set_rollback(True)

    survives()
