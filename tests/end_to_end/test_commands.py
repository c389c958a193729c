"""The ``tvws`` command as an operator runs it: its errors, its processes and its mail."""

import os
import signal
import socketserver
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.administrators import descendants, eventually
from tests.support.world import away, headend


def refusal(site, *arguments, **options):
    """Run a command that must fail without a traceback, and return its error message."""
    done = site.run(*arguments, **options)
    assert done.returncode
    assert "Traceback" not in done.stderr
    return done.stderr


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


def test_setup_is_safe_to_repeat_and_failures_name_their_remedy(administrator, closed_port):
    site = administrator("ALFA")
    setup = ("setup", "--code=ALFA", "--name=Alfa", f"--url={site.url}")
    assert "tvws setup" in refusal(site, "channels", 38, -98)
    site.tvws(*setup)
    card = site.tvws("peer", "card")
    site.tvws(*setup)
    assert site.tvws("peer", "card") == card
    assert (site.home / "keys/signing.json").stat().st_mode & 0o077 == 0
    assert "ALFA's home" in refusal(site, "setup", "--code=BRAV", "--name=B", "--url", site.url)
    assert "tvws load" in refusal(site, "channels", 38, -98)
    assert "not JSON" in refusal(site, "peer", "add", "-", stdin="hello")
    assert "neither empty nor a demo" in refusal(site, "serve", "--demo")
    assert "--port" in refusal(site, "serve", "--port", closed_port)
    site.environment["DATABASE_URL"] = f"postgresql://127.0.0.1:{closed_port}/tvws"
    assert "Check DATABASE_URL" in refusal(site, "verify")


@pytest.mark.sqlite_only
def test_a_terminal_without_unicode_still_gets_the_message(administrator):
    site = administrator("ALFA", plain=True, PYTHONIOENCODING="ascii").set_up()
    assert "?tvws peer add CARD_FILE?" in site.tvws("peer", "list")


def test_serve_takes_concurrent_writes_restarts_its_children_and_ends_them_all(
    administrator, small_files
):
    site = administrator("ALFA", plain=True).set_up()
    site.add_account()

    def workers():
        return {pid for pid, line in descendants(server.pid).items() if "-Qreplication" in line}

    def post(number):
        return site.http.post("/api/v1/registrations/", json=headend(away(110, number % 10)))

    with site.serving("--workers", 2) as server, ThreadPoolExecutor(8) as pool:
        assert not site.responds("/readyz")
        site.call("load", *small_files)
        statuses = sorted(reply.status_code for reply in pool.map(post, range(40)))
        assert statuses == [200] * 30 + [201] * 10
        assert "10 records at serial 10: sound" in site.call("verify")

        (first,) = eventually(workers, "the worker")
        os.kill(first, signal.SIGKILL)
        eventually(lambda: workers() - {first}, "a new worker")
        children = descendants(server.pid)
    assert server.returncode == 0
    assert not any(map(is_running, children))


@pytest.fixture
def mail_server():
    """Return the URL of a minimal SMTP server, and the list of the messages that it receives."""
    received = []

    class Smtp(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    received.append(b"".join(iter(self.rfile.readline, b".\r\n")))
                is_quit = line.upper().startswith(b"QUIT")
                self.wfile.write(b"221 bye\r\n" if is_quit else b"250 ok\r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Smtp) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"smtp://127.0.0.1:{server.server_address[1]}", received
        server.shutdown()


def test_mail_goes_by_smtp_when_a_server_is_set(administrator, mail_server):
    url, received = mail_server
    site = administrator("ALFA", EMAIL_URL=url).set_up()
    site.call("adduser", "engineer@example.org", "--organization", "Cable")
    with site.serving():
        token = site.http.get("/accounts/password/reset/").cookies["tvws_ALFA_csrf"]
        fields = {"email": "engineer@example.org", "csrfmiddlewaretoken": token}
        site.http.post("/accounts/password/reset/", data=fields)
        (message,) = eventually(lambda: received, "the mail")
    assert b"To: engineer@example.org" in message
    assert not (site.home / "mail").exists()
