"""The administrator's desk: people, peers and data, each behind a password and in the trail."""

import json
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from federation.jobs import services as jobs
from federation.jobs.models import Job, JobStage
from federation.peers.models import Peer
from portal.server.provisioning import card_of
from registrations.accounts.api_keys import issue_key
from registrations.filings.services.owner import register
from registrations.journal.models import LocalAction
from registrations.notices.alarms import clear_alarms, raise_alarm
from registrations.organisations.models import ApiKey
from tests.portal.pages.helpers import download_csv
from tests.support.answers import is_free
from tests.support.world import HEADEND, STATION_CSV, TOWER, headend

PASSWORD = {"password": "a long one"}


@pytest.fixture
def desk(operator, client_of):
    return client_of(operator)


@pytest.fixture
def card(home, become):
    other = become("BRAV")
    become("ALFA")
    return json.dumps(card_of(other))


def run_job(client, url, fields=None):
    """Start a job, run it as the worker would, and return the text of its page."""
    page = client.post(url, fields)["Location"]
    assert "Waiting for a worker" in client.get(page).text
    for task in (jobs.IMPORTS_TASK, jobs.CHECKS_TASK):
        jobs.run_queued(task)
    return client.get(page).text


def test_each_harmful_step_needs_the_password_and_is_in_the_audit_trail(
    owner, operator, desk, card, settings
):
    settings.ACCOUNT_RATE_LIMITS = False
    issue_key(owner, "scripts")
    account = f"accounts/{owner.pk}"
    organisation = f"organizations/{owner.organisation_id}"
    steps = [
        (f"keys/{ApiKey.objects.get(label='scripts').pk}/revoke", {}, "revoked"),
        (f"{account}/disable", {}, "disabled"),
        (f"{account}/enable", {}, "enabled"),
        (f"{account}/role", {"role": "commission"}, "given the role commission"),
        (f"{account}/reset", {}, "second factor reset"),
        (f"{organisation}/disable", {}, "disabled"),
        (f"{organisation}/enable", {}, "enabled"),
        (f"{organisation}/invite", {"email": "new@example.org"}, "invited new@example.org"),
        (f"{account}/delete", {}, "deleted"),
        ("peers/add", {"card": card}, "added"),
        ("peers/BRAV/suspend", {}, "suspended"),
        ("peers/BRAV/remove", {}, "removed"),
        ("service/start", {}, "put in service"),
        ("service/stop", {}, "put on trial"),
    ]
    for route, fields, action in steps:
        url = f"/operations/{route}/"
        before = LocalAction.objects.count()
        assert desk.post(url, fields | {"password": "wrong"}).status_code == 400, route
        assert LocalAction.objects.count() == before, route
        assert desk.post(url, fields | PASSWORD).status_code == 302, route
        latest = download_csv(desk, f"/oversight/audit/?person={operator.email}")[0]
        assert latest["action"] == action


def test_a_review_asks_for_the_password_again_after_15_minutes(owner, desk, clock):
    site = register(headend(owner="Test"), by=owner).registration
    clock.shift(timedelta(minutes=16))
    decision = {"decision": "removed", "version": 1, "reason": "Junk."}
    reply = desk.post(f"/registry/{site.id}/review/", decision)
    assert "reauthenticate" in reply["Location"]
    assert not is_free(HEADEND, 26)
    desk.post(reply["Location"], PASSWORD)
    assert is_free(HEADEND, 26)


def test_accounts_and_organizations_are_searched(owner, stranger, desk):
    for route in ("accounts", "organizations"):
        text = desk.get(f"/operations/{route}/?q=prairie").text
        assert "Prairie Cable" in text
        assert "Rival Cable" not in text


@pytest.mark.parametrize("text", ["not a card", "[]", '{"code": "BRAV"}'])
def test_a_bad_card_is_refused_and_kept_on_the_page(desk, text):
    reply = desk.post("/operations/peers/add/", {"card": text} | PASSWORD)
    assert reply.status_code == 400
    assert reply.context["form"]["card"].value() == text
    assert not Peer.objects.exists()


def test_an_upload_is_loaded_and_then_deleted(desk, home):
    file = SimpleUploadedFile("../stations.csv", STATION_CSV.encode())
    page = run_job(desk, "/operations/imports/upload/", {"uploads": [file]} | PASSWORD)
    assert "The data is up to date" in page
    assert not is_free(TOWER, 26)
    assert list((home.path / "uploads").iterdir()) == []


def test_a_bad_upload_names_its_cause_and_loads_nothing(loaded, desk, home):
    files = [
        SimpleUploadedFile("moved.csv", STATION_CSV.replace(",26,", ",27,").encode()),
        SimpleUploadedFile("notes.txt", b"Remember the milk."),
    ]
    page = run_job(desk, "/operations/imports/upload/", {"uploads": files} | PASSWORD)
    assert "notes.txt" in page
    assert str(home.path) not in page
    assert is_free(TOWER, 40)
    assert not is_free(TOWER, 26)
    assert Job.objects.get().stage == JobStage.FAILED


def test_verify_reports_as_the_command_does(owner, desk):
    register(headend(), by=owner)
    assert "sound" in run_job(desk, "/operations/verify/")


def test_a_job_whose_worker_died_is_reported(desk):
    page = desk.post("/operations/verify/")["Location"]
    Job.objects.update(stage=JobStage.RUNNING)
    jobs.run_queued(jobs.CHECKS_TASK)
    assert "interrupted" in desk.get(page).text


def test_cleared_alarms_stay_in_the_history(desk):
    raise_alarm("test", "The disk is full.")
    clear_alarms("test")
    assert "The disk is full." in desk.get("/operations/alarms/?state=cleared").text
    assert "The disk is full." not in desk.get("/operations/alarms/?state=open").text


def test_a_peer_is_synced_and_resynced(federation, client_of):
    with federation.bravo as bravo:
        register(headend(), by=bravo.owner)
    with federation.alfa as alfa:
        desk = client_of(alfa.operator)
        assert "BRAV" in run_job(desk, "/operations/peers/sync/")
        assert not is_free(HEADEND, 26)
        run_job(desk, "/operations/peers/BRAV/resync/", {"password": "x"})
        assert list(Job.objects.values_list("stage", flat=True)) == [JobStage.DONE] * 2
