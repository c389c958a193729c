"""Keep-alive connections to a real granian, which needs no database to refuse these requests."""

import os
import socket
import subprocess
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

from benchmarks.administrators import reserve_port
from portal.server.supervisor import python_command

WRITE_ROUTE = "/api/v1/registrations/"


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    port = reserve_port()
    command = python_command(
        "granian", "--interface=wsgi", f"--port={port}", "portal.wsgi:application"
    )
    environment = os.environ | {
        "TVWS_HOME": str(tmp_path_factory.mktemp("home")),
        "DJANGO_SETTINGS_MODULE": "portal.settings",
    }
    with subprocess.Popen(command, env=environment) as server:
        try:
            wait_until_listening(server, port)
            yield port
        finally:
            server.terminate()


def wait_until_listening(server, port):
    while server.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.05)
    pytest.fail("granian did not start.")


@pytest.fixture
def connection(port):
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        # The first request loads the views, so that later ones are refused at once.
        assert status_of_health_check(connection) == 200
        yield connection


def status_of_health_check(connection):
    connection.request("GET", "/healthz")
    reply = connection.getresponse()
    reply.read()
    return reply.status


def send_headers(connection, route, length):
    connection.putrequest("POST", route)
    connection.putheader("Content-Type", "application/json")
    connection.putheader("Content-Length", str(length))
    connection.endheaders()


@pytest.mark.parametrize("length", [100, 3_000_000])
@pytest.mark.parametrize(
    ("route", "status"), [(WRITE_ROUTE, 401), ("/accounts/login/", 403), ("/api/nowhere", 404)]
)
def test_a_post_that_is_refused_unread_leaves_the_connection_usable(
    connection, route, status, length
):
    original_socket = connection.sock
    send_headers(connection, route, length)
    # The refusal is ready before the body arrives.
    time.sleep(0.1)
    connection.send(b" " * length)
    reply = connection.getresponse()
    reply.read()
    assert reply.status == status
    assert status_of_health_check(connection) == 200
    assert connection.sock is original_socket


def test_the_refusal_of_a_body_too_large_to_read_says_that_the_connection_closes(connection):
    send_headers(connection, WRITE_ROUTE, 10**10)
    reply = connection.getresponse()
    assert reply.status == 413
    assert reply.headers["Connection"] == "close"


def test_a_chunked_body_is_read(connection):
    connection.request("POST", "/paws", body=iter([b"[", b"]"]))
    assert b"A batch has 1 to" in connection.getresponse().read()
