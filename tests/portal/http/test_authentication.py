import io
import re

import pytest
from django.core import mail as sent
from django.core.management import CommandError, call_command
from django.test import Client

from registrations.notices.mail import send_queued
from registrations.organisations.models import ApiKey, User

PASSWORD = "plenty of letters"


def sign_up(client, email="new@example.org", organisation="Prairie Cable"):
    fields = {"email": email, "organisation": organisation, "role": "commission"}
    return client.post("/accounts/signup/", fields | {"password1": PASSWORD, "password2": PASSWORD})


def can_sign_in(email, password):
    client = Client()
    client.post("/accounts/login/", {"login": email, "password": password})
    return client.get("/accounts/email/").status_code == 200


def mailed_link():
    send_queued()
    return re.search(r"http://testserver(/\S+)", sent.outbox[-1].body)[1]


def adduser(*arguments):
    printed = io.StringIO()
    call_command("adduser", *arguments, stdout=printed)
    return printed.getvalue().splitlines()


def api_status_with(key):
    return Client().get("/api/v1/status/", headers={"Authorization": f"Bearer {key}"}).status_code


def test_an_account_works_only_once_its_address_is_confirmed(home, client):
    sign_up(client)
    link = mailed_link()
    assert not can_sign_in("new@example.org", PASSWORD)
    client.post(link)
    assert client.get("/organization/").status_code == 200
    assert can_sign_in("NEW@example.org", PASSWORD)


def test_signing_up_under_a_name_joins_nobody_and_grants_no_role(owner, client):
    sign_up(client)
    newcomer = User.objects.get(email="new@example.org")
    assert newcomer.organisation != owner.organisation
    assert newcomer.role == "registrant"


def test_a_password_is_reset_by_mail(owner, client):
    client.post("/accounts/password/reset/", {"email": owner.email})
    form = client.get(mailed_link()).url
    client.post(form, {"password1": PASSWORD, "password2": PASSWORD})
    assert can_sign_in(owner.email, PASSWORD)


def test_adduser_prints_a_password_and_a_key_that_is_stored_hashed(home):
    lines = adduser(
        "Ops@example.org", "--organization", "Alfa", "--role", "administrator", "--api-key"
    )
    assert can_sign_in("ops@example.org", lines[1].removeprefix("Password: "))
    key = lines[-1]
    assert api_status_with(key) == 200
    assert api_status_with(key + "x") == 401
    assert key not in str(list(ApiKey.objects.values()))
    adduser("ops@example.org", "--organization", "Alfa")
    assert User.objects.get().role == "administrator"


def test_adduser_gives_nothing_to_someone_who_squatted_the_name_or_address(home, client):
    sign_up(client, "ops@example.org", "Alfa")
    squatted = User.objects.get().organisation
    adduser("ops@example.org", "--organization", "Alfa", "--role", "administrator")
    assert User.objects.get().organisation != squatted
    assert not can_sign_in("ops@example.org", PASSWORD)


@pytest.mark.parametrize(
    ("email", "name", "cause"),
    [
        ("nobody", "A", "valid email"),
        ("a@b.example", " ", "blank"),
        ("engineer@rival.example", "A", "Rival"),
    ],
)
def test_adduser_names_what_is_wrong(stranger, email, name, cause):
    with pytest.raises(CommandError, match=cause):
        adduser(email, "--organization", name)


def test_a_key_is_shown_once_and_can_be_revoked(stranger, client):
    client.force_login(stranger)
    key = client.post("/organization/keys/", {"label": "Script"}).context["new_key"]
    assert api_status_with(key) == 200
    assert key not in client.get("/organization/keys/").text
    client.post(f"/organization/keys/{ApiKey.objects.get().pk}/revoke/")
    assert api_status_with(key) == 401
