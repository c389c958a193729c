"""Exchanging records over WSDBA, through the commands and with a third-party SOAP client."""

import zeep
from lxml import etree
from requests import Session

from benchmarks.administrators import eventually
from tests.support.world import away, headend

BINDING = "{http://www.whitespace-db-providers.org/2011//InterDB/ws}WSpaces_WS_SOAPHTTP_Binding"


def introduce(one, other, *options):
    """Add ``other`` as a WSDBA peer of ``one``, and return the password that it polls with."""
    certificate = other.call("wsdba", "certificate")
    printed = one.call("peer", "add-wsdba", other.code, "--key", "-", *options, stdin=certificate)
    return printed.split()[-1]


def test_two_databases_exchange_files_and_then_poll(administrator, small_files, tmp_path):
    outgoing = tmp_path / "sftp"
    alfa = administrator("ALFA", TVWS_WSDBA_FOLDER=str(outgoing)).set_up(*small_files)
    bravo = administrator("BRAV").set_up(*small_files)
    alfa.add_account()
    address = alfa.url.replace("//", f"//BRAV:{introduce(alfa, bravo)}@")
    introduce(bravo, alfa, "--url", f"{address}/ws/RealTimePoll")
    with alfa.serving():
        (whole,) = eventually(lambda: list(outgoing.glob("ALFA.V1.2.ALL.*T*Z.zip")), "the file")
        assert "ALFA: no records" in bravo.tvws("wsdba", "import", whole)
        alfa.http.post("/api/v1/registrations/", json=headend()).raise_for_status()
        assert "ALFA: 1 new" in bravo.tvws("sync")
        alfa.http.post("/api/v1/registrations/", json=headend(away(113))).raise_for_status()
        alfa.tvws("wsdba", "export", tmp_path / "all.xml")
    assert "1 unchanged, 1 added" in bravo.tvws("wsdba", "import", tmp_path / "all.xml")
    assert "not a WSDBA peer" in alfa.run("wsdba", "import", tmp_path / "all.xml").stderr
    assert "ALFA: 2 records at serial 2: sound" in bravo.call("verify")
    assert "BRAV:" not in bravo.call("peer", "list")


def test_zeep_polls_us_from_the_wsdl_alone(administrator, small_files, data, tmp_path):
    alfa = administrator("ALFA").set_up(*small_files)
    formats = data.parent / "formats/wsdba"
    alfa.add_account()
    added = alfa.tvws("peer", "add-wsdba", "KEYB", "--key", formats / "keybridge_public_key.pem")
    session = Session()
    session.auth = ("KEYB", added.split()[-1])
    session.trust_env = False
    client = zeep.Client(
        str(next(formats.glob("wsdl/*.wsdl"))), transport=zeep.Transport(session=session)
    )
    service = client.create_service(BINDING, f"{alfa.url}/ws/RealTimePoll")
    alfa.call("wsdba", "export", tmp_path / "all.xml")
    cursor = etree.parse(tmp_path / "all.xml").findtext("{*}NextTransactionID")
    with alfa.serving("--only=web"):
        record = alfa.http.post("/api/v1/registrations/", json=headend()).json()
        first = service.RealTimePoll(cursor, "wsdPoll", "1.2")
        second = service.RealTimePoll(first.NextTransactionID, "wsdPoll", "1.2")
    assert [each["RT-PollStatusCode"] for each in (first, second)] == [0, 4]
    ensemble = etree.fromstring(first.RegistrationRecordEnsemble.encode())
    etree.XMLSchema(file=formats / "xsd/Registrations.xsd").assertValid(ensemble)
    assert ensemble.findtext(".//{*}RegID") == record["id"]
