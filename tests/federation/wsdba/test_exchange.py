"""Ensembles travel through the folder of files, and through the poll."""

import base64
from datetime import timedelta
from unittest import mock

import pytest
from django.test import Client
from lxml import etree

from federation.peers.services import remove_peer
from federation.wsdba import ensembles, files, keys
from federation.wsdba.apply import import_ensemble
from federation.wsdba.constants import SERVICE_NAMESPACE
from federation.wsdba.cursors import Cursor
from federation.wsdba.services import add_peer
from registrations.core.errors import InvalidError
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register, withdraw
from tests.support.answers import alarms, gap_codes
from tests.support.world import HEADEND, NOW, headend, microphones
from tests.support.wsdba_samples import exported


def time_and_scope(path):
    *_, scope, time, _ = path.name.split(".")
    return time, scope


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
        paths = sorted(files.folder().iterdir(), key=time_and_scope)
    assert [each.name.removeprefix("ALFA.V1.2.") for each in paths] == [
        "ALL.20270111T120000Z.zip",
        "INC.20270111T130000Z.zip",
        "ALL.20270112T000100Z.zip",
        "INC.20270112T000100Z.zip",
    ]
    assert b"<Action>2</Action>" in files.read(paths[1])
    with bravo:
        assert [list(import_ensemble(files.read(each)).counts) for each in paths] == [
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
            import_ensemble(exported(other))
            one.site = register(headend(), by=one.owner).registration
    with mock.patch("federation.wsdba.poll_server._MAX_CHANGES_PER_ANSWER", 1):
        with alfa:
            register(microphones(), by=alfa.owner)
            withdraw(alfa.site.id, by=alfa.owner)
        for each in (alfa, bravo, bravo):
            assert each.sync() == []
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
        import_ensemble(exported(alfa))
        assert alarms() == []


def poll_status(caller, transaction_id, command="wsdPoll", version="1.2", password=None, **extra):
    """Poll as the caller. Return the RT-PollStatusCode, or the HTTP status if that is not 200."""
    body = (
        '<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>'
        f'<RealTimePollRequest xmlns="{SERVICE_NAMESPACE}">'
        f"<RequestedTransactionID>{transaction_id}</RequestedTransactionID>"
        f"<Command>{command}</Command><XsdVersion>{version}</XsdVersion>"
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
        assert poll_status(bravo, start) == 4
        register(headend(), by=alfa.owner)
        assert [poll_status(bravo, each) for each in (start, int(NOW.timestamp() * 1000))] == [0, 0]
        assert [poll_status(bravo, each) for each in ("x", "<", "", "9" * 14)] == [2] * 4
        assert poll_status(bravo, start, command="other") == 2
        assert poll_status(bravo, start, version="1.1") == 3
        assert poll_status(bravo, str(Cursor.now())[:-8] + "0" * 8) == 1
        with mock.patch.object(ensembles, "cursor_after", side_effect=OSError):
            assert poll_status(bravo, start) == 5
        clock.shift(timedelta(hours=72))
        assert poll_status(bravo, start) == 0
        clock.shift(1)
        assert poll_status(bravo, start) == 1


def test_the_poll_is_for_known_peers_and_needs_https_off_loopback(pair):
    alfa, bravo = pair
    with alfa:
        now = Cursor.now()
        assert poll_status(bravo, now, password="guess") == 401
        assert poll_status(bravo, now, REMOTE_ADDR="192.0.2.1") == 403
        assert poll_status(bravo, now, REMOTE_ADDR="192.0.2.1", secure=True) == 4
        public_status = Client().get("/api/v1/status/").text
        assert "BRAV" in public_status
        assert bravo.password not in public_status
        assert alfa.password not in public_status
        with pytest.raises(InvalidError, match="must use https"):
            add_peer("CHAR", keys.certificate_pem().encode(), url="http://peer.example/ws")
        remove_peer("BRAV", discard_records=False)
        assert poll_status(bravo, now) == 401


def test_a_peer_is_a_gap_until_its_whole_file_is_imported(pair):
    alfa, bravo = pair
    with alfa:
        files.publish_due()
        (whole_file,) = files.folder().iterdir()
    bravo.sync()
    with bravo:
        assert "peer" in gap_codes(HEADEND)
        import_ensemble(files.read(whole_file))
        assert "peer" not in gap_codes(HEADEND)
