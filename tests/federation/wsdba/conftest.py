"""Fixtures in which ALFA and BRAV are peers only by WSDBA."""

import shutil

import pytest
from django.test import override_settings

from federation.peers.models import Peer
from federation.peers.services import remove_peer
from federation.wsdba import keys
from federation.wsdba.services import add_peer
from registrations.filings.services.owner import register
from registrations.proceedings.services import enter_grant
from tests.support.fcc_files import load
from tests.support.world import fixed_device, headend, microphones, temporary_link, venue
from tests.support.wsdba_samples import CORNERS, SHOWS


@pytest.fixture(scope="session")
def rsa_key(tmp_path_factory):
    """Return one certificate and key file for all tests, because making a key is slow."""
    home = tmp_path_factory.mktemp("wsdba")
    with override_settings(TVWS_HOME=home):
        return keys.certificate_pem().encode(), home / "keys" / "wsdba.pem"


@pytest.fixture
def pair(federation, rsa_key):
    """Return ALFA and BRAV. Each has, as `password`, the one with which it polls the other."""
    alfa, bravo, _ = federation
    certificate, key = rsa_key
    for one, other in ((alfa, bravo), (bravo, alfa)):
        shutil.copy(key, one.home.path / "keys")
        with one:
            for peer in Peer.objects.all():
                remove_peer(peer.code, discard_records=True)
            _, other.password = add_peer(other.code, certificate)
    for one, other in ((alfa, bravo), (bravo, alfa)):
        with one:
            url = other.url.replace("//", f"//{one.code}:{one.password}@")
            add_peer(other.code, certificate, url=f"{url}/ws/RealTimePoll")
    return alfa, bravo


@pytest.fixture
def every_kind(pair, eas_file):
    """Return ALFA's six active records, one of each kind that WSDBA carries."""
    alfa, _ = pair
    with alfa:
        load(eas_file)
        filings = (
            headend(owner="Smith & <Söhne>"),
            headend(kind="translator_receive_site", call_sign="K26AA-D"),
            microphones(points=None, quadrilaterals=[CORNERS], schedule=SHOWS, venue="Arena"),
            temporary_link(),
            fixed_device(),
        )
        records = [register(each, by=alfa.owner).registration.record for each in filings]
        grant = {"file_number": "1", "registration": venue()}
        register(venue(venue="Only on notice"), by=alfa.owner)
        return [*records, enter_grant(grant, by=alfa.commission).record]
