"""Proving a call sign, and disputing someone else's use of it."""

import re

import pytest
from django.core.management import CommandError
from django.test import Client

from registrations.accounts import call_signs
from registrations.accounts.call_sign_uses import tell_holders
from registrations.core.errors import ForbiddenError, InvalidError
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register
from tests.portal.pages.helpers import post_json
from tests.support.answers import faults, flags, mail_to, refused
from tests.support.fcc_files import licence, load, run, write_uls
from tests.support.screening import prove
from tests.support.world import headend, microphones, temporary_link

LICENSEE = "chief@licensee.example"


@pytest.fixture
def load_licence(owner, tmp_path):
    def load_file(email=LICENSEE):
        filed = licence(1, "WQAA111", "LP", name="PRAIRIE CABLE, INC.", email=email)
        load(write_uls(tmp_path / "l_LMbcast.zip", filed))

    load_file()
    return load_file


@pytest.fixture
def link(load_licence, owner):
    call_signs.ask({"call_sign": "wqaa 111"}, by=owner)
    return re.search(r"/call-signs/confirm/\S+", mail_to(LICENSEE)[-1])[0]


def statuses(client):
    rows = client.get("/api/v1/call-signs/").json()["results"]
    return {each["call_sign"]: each["status"] for each in rows}


def is_proved_in_public(registration):
    return Client().get(f"/api/v1/registrations/{registration.id}/").json().get("call_sign_proved")


@pytest.mark.parametrize(("answer", "status"), [({}, "proved"), ({"refuse": "1"}, "refused")])
def test_the_licensee_answers_by_a_mailed_link(link, owner, stranger, client_of, answer, status):
    site = register(microphones(call_sign="WQAA111"), by=owner).registration
    assert owner.email in Client().get(link).text
    assert statuses(client_of(owner)) == {"WQAA111": "pending"}
    Client().post(link, answer)
    assert statuses(client_of(owner)) == {"WQAA111": status}
    assert statuses(client_of(stranger)) == {}
    assert bool(is_proved_in_public(site)) == (status == "proved")
    assert Client().post(link).status_code == 409
    assert faults() == []


def test_the_link_goes_only_to_the_licensee(link, owner, client_of):
    token = link.split("/")[3]
    assert mail_to("lawyers@example.org") == []
    assert not any(token in each for each in mail_to(owner))
    for url in ("/api/v1/call-signs/", "/organization/call-signs/"):
        text = client_of(owner).get(url).text
        assert token not in text
        assert LICENSEE not in text


def test_a_link_ends_when_the_licence_gets_another_address(link, load_licence):
    load_licence("buyer@licensee.example")
    assert Client().post(link).status_code == 409


def test_without_an_address_the_administrator_decides(owner, operator, client_of):
    client = client_of(owner)
    asked = {"call_sign": "waaa", "evidence": "Call <b>our</b> main number."}
    assert post_json(client, "call-signs", asked).status_code == 201
    assert post_json(client, "call-signs", asked).status_code == 200
    assert len(mail_to(operator)) == 1
    proof = call_signs.awaiting_decision().get()
    with refused(ForbiddenError):
        call_signs.decide(proof.pk, proved=True, by=owner, reason="It is mine.")

    desk = client_of(operator)
    url = f"/operations/call-signs/{proof.pk}/"
    assert "Call &lt;b&gt;our" in desk.get(url).text
    desk.post(url, {"outcome": "proved", "reason": "Called them.", "password": "a long one"})
    assert statuses(client) == {"WAAA-TV": "proved"}
    assert "Called them." in mail_to(owner)[-1]


@pytest.mark.parametrize(
    "sent", [{}, {"call_sign": "<b>"}, {"call_sign": "WAAA", "status": "proved"}]
)
def test_a_bad_request_is_refused(owner, client_of, sent):
    assert post_json(client_of(owner), "call-signs", sent).status_code == 400
    assert statuses(client_of(owner)) == {}


def test_nobody_can_declare_their_own_record_proved(owner, client_of):
    reply = post_json(client_of(owner), "registrations", microphones(call_sign_proved=True))
    assert "call_sign_proved" not in reply.json()
    assert not any("call_sign_proved" in each.record for each in Registration.objects.all())


def test_a_record_is_proved_only_while_it_has_the_proved_call_sign(owner):
    prove(owner)
    site = register(microphones(), by=owner).registration
    assert is_proved_in_public(site)
    amend(site.id, {"call_sign": "WQXX123"}, by=owner)
    assert not is_proved_in_public(site)


def test_the_command_needs_an_organization_that_it_can_tell_apart(owner, stranger, client_of):
    stranger.organisation.name = "Prairie Cable"
    stranger.organisation.save()
    command = ("call_sign", "prove", "waaa", "--reason", "Called them.", "--organization")
    for name, words in (("Nobody", "no organization"), ("Prairie Cable", "address of a member")):
        with pytest.raises(CommandError, match=words):
            run(*command, name)
    assert "WAAA-TV is proved" in run(*command, owner.email)
    assert statuses(client_of(owner)) == {"WAAA-TV": "proved"}
    assert statuses(client_of(stranger)) == {}
    with refused(InvalidError, "reason"):
        call_signs.decide_unasked("WAAA", stranger.organisation, proved=True, by=None, reason=" ")


def test_the_holder_is_told_once_of_each_use_by_others(owner, stranger):
    before = register(microphones(), by=stranger).registration
    prove(owner)
    register(microphones(channels=[40]), by=owner)
    register(headend(), by=stranger)
    after = register(temporary_link(), by=stranger).registration
    tell_holders()
    tell_holders()
    _, told = mail_to(owner)
    assert set(re.findall(r"\d{6}ALFA\d{7}", told)) == {before.id, after.id}


def test_only_the_holder_disputes_a_use_and_the_record_protects_meanwhile(
    owner, stranger, client_of
):
    site = register(microphones(), by=stranger).registration
    route = f"registrations/{site.id}/dispute"
    assert post_json(client_of(owner), route).status_code == 403
    prove(owner)
    claim = post_json(client_of(owner), route).json()
    assert claim["kind"] == "takedown"
    assert claim["registration"] == site.id
    assert flags(site) == []
    assert site.status == "active"
    assert post_json(client_of(stranger), route).status_code == 403


def test_peers_show_the_proof_and_tell_their_own_holders(federation):
    with federation.alfa as alfa:
        prove(alfa.owner)
        proved = register(microphones(), by=alfa.owner).registration
    with federation.bravo as bravo:
        unproved = register(temporary_link(), by=bravo.owner).registration
    federation.sync()
    with bravo:
        assert is_proved_in_public(proved)
        assert "proved" in Client().get(f"/registry/{proved.id}/").text
    with alfa:
        tell_holders()
        assert unproved.id in mail_to(alfa.owner)[-1]
