"""Only a disk that is really full is reported as full."""

import errno
import os
import sqlite3
from contextlib import closing
from unittest import mock

import psycopg
import pytest
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection
from django.test import Client

from registrations.runtime.credentials import Credentials
from tests.support import radio


def os_error(number):
    return OSError(number, os.strerror(number))


def wrapped_by_django(cause):
    error = OperationalError(*cause.args)
    error.__cause__ = cause
    return error


def sqlite_full_error():
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("PRAGMA max_page_count=1")
        with pytest.raises(sqlite3.OperationalError) as raised:
            database.execute("CREATE TABLE too_much (value)")
    return raised.value


# Each error, with the status that it should give and whether it means a full disk.
ERRORS = {
    "ENOSPC": (os_error(errno.ENOSPC), 503, True),
    "EDQUOT": (os_error(errno.EDQUOT), 503, True),
    "SQLite full": (wrapped_by_django(sqlite_full_error()), 503, True),
    "cache full": (sqlite_full_error(), 503, True),
    "PostgreSQL full": (wrapped_by_django(psycopg.errors.DiskFull("could not extend")), 503, True),
    "database down": (wrapped_by_django(psycopg.OperationalError("refused")), 503, False),
    "EACCES": (os_error(errno.EACCES), 500, False),
    "ENOENT": (os_error(errno.ENOENT), 500, False),
    "no number": (TimeoutError("timed out"), 500, False),
}
each_error = pytest.mark.parametrize(("error", "status", "is_full"), ERRORS.values(), ids=ERRORS)


def assert_blames_the_disk_only_if(is_full, text):
    assert ("disk is full" in text) == is_full
    if not is_full:
        assert "disk" not in text
        assert "space" not in text.replace("white space", "")


@each_error
def test_pages_the_api_and_paws_name_the_cause(home, error, status, is_full):
    client = Client(raise_request_exception=False)
    with connection.execute_wrapper(mock.Mock(side_effect=error)):
        page = client.get("/registry/")
        api = client.get("/api/v1/registrations/")
    assert page.status_code == status
    assert ("disk is full" in page.text) == is_full
    assert api.status_code == status
    assert_blames_the_disk_only_if(is_full, api.json()["detail"])

    with mock.patch.object(Credentials, "find_key", side_effect=error):
        reply = client.post("/paws?key=x", radio.request("getSpectrum"), "application/json").json()
    assert radio.code(reply) == {503: -32000, 500: -32603}[status]
    assert_blames_the_disk_only_if(is_full, reply["error"]["message"])


@pytest.mark.parametrize("name", [name for name in ERRORS if name != "cache full"])
def test_commands_name_the_cause(home, name):
    error, _, is_full = ERRORS[name]
    with (
        mock.patch("portal.management.commands.adduser.add_user", side_effect=error),
        pytest.raises(CommandError) as raised,
    ):
        call_command("adduser", "a@example.org", "--organization", "A")
    message = str(raised.value).replace(str(home.path), "")
    assert_blames_the_disk_only_if(is_full, message)
    assert str(error.args[-1]) in message
