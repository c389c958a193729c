"""Set up and run an administrator as real processes, for benchmarks and end-to-end tests."""

import base64
import copy
import os
import re
import socket
import sqlite3
import ssl
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import httpx
import psycopg
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP

from benchmarks import services
from portal.home import Home

Found = TypeVar("Found")

CHECKOUT = Path(__file__).parents[1]
_NOT_INHERITED = (
    # These would connect an administrator to the developer's own services, or to the FCC.
    "DATABASE_URL",
    "REDIS_URL",
    "EMAIL_URL",
    "DJANGO_SETTINGS_MODULE",
    "TVWS_EAS_URL",
    "TVWS_LMS_URL",
    "TVWS_ULS_URL",
    "TVWS_TERRAIN_URL",
    # This would make every process compile the product's source again.
    "PYTHONDONTWRITEBYTECODE",
    # The browser tests set this for their own process only.
    "DJANGO_ALLOW_ASYNC_UNSAFE",
)
_port_holders: list[socket.socket] = []


def reference_data() -> Path:
    """Return the folder of reference data, which may not exist."""
    shared = os.environ.get("TVWS_TEST_DATA") or CHECKOUT.parent / "shared"
    return Path(shared).resolve() / "data"


def reserve_port() -> int:
    """Return a loopback port that Linux will not give to anyone else while this process lives.

    A port that was merely found free could be taken by a parallel test before its server starts.
    A server can still listen on a reserved port, because the reserving socket never does.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    _port_holders.append(holder)
    return int(holder.getsockname()[1])


def eventually(probe: Callable[[], Found | None], what: str, seconds: float = 60) -> Found:
    """Call ``probe`` until its result is true, and return that result, or raise TimeoutError."""
    started = time.monotonic()
    while not (found := probe()):
        waited = time.monotonic() - started
        if waited > seconds:
            raise TimeoutError(f"Waited {seconds:g} s for {what}.")
        # A probe takes processor time from the work that it waits for, so long waits probe less.
        # The pause adds at most 2% to a long wait that a benchmark is timing.
        time.sleep(min(max(waited / 50, 0.05), 0.5))
    return found


class Administrator:
    """One administrator, driven through the ``tvws`` command and over HTTP.

    Its home and its log are in ``folder``. Keyword arguments are added to its environment.
    """

    def __init__(self, code: str, folder: Path, **environment: str) -> None:
        self.code = code
        self.home = folder / code
        self.log = folder / f"{code}.log"
        self._choose_port()
        self.database_name: str | None = None
        self.environment = {
            **{name: value for name, value in os.environ.items() if name not in _NOT_INHERITED},
            "TVWS_HOME": str(self.home),
            # The virtual environment may have another checkout installed.
            "PYTHONPATH": str(CHECKOUT),
            **environment,
        }

    def _choose_port(self) -> None:
        self.port = reserve_port()
        self.url = f"http://127.0.0.1:{self.port}"
        # The URL is plain HTTP, so loading certificate authorities would only waste time.
        no_authorities = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self.http = httpx.Client(
            base_url=self.url, trust_env=False, timeout=90, verify=no_authorities
        )

    @contextmanager
    def on_services(self) -> Iterator["Administrator"]:
        """Use a new PostgreSQL database and Redis, in place of SQLite and the built-in broker."""
        with services.new_database() as name:
            self.database_name = name
            self.environment |= {"DATABASE_URL": services.url_of(name), "REDIS_URL": services.REDIS}
            try:
                yield self
            finally:
                services.delete_keys(Home(self.home).redis_prefix())

    def second_server(self) -> "Administrator":
        """Return this administrator on another port, with the same home and the same API key."""
        other = copy.copy(self)
        other._choose_port()
        other.http.headers = self.http.headers
        return other

    def query(self, statement: str) -> list[Any]:
        """Run one SQL statement on the store, commit it, and return its rows."""
        url = self.environment.get("DATABASE_URL")
        store: Any = psycopg.connect(url) if url else sqlite3.connect(Home(self.home).database, 30)
        with closing(store), store:
            cursor = store.execute(statement)
            return list(cursor) if cursor.description else []

    def run(self, *arguments: object, stdin: str = "") -> subprocess.CompletedProcess[str]:
        """Run ``tvws`` to its end, whether it succeeds or fails."""
        return subprocess.run(
            _command(arguments), env=self.environment, input=stdin, capture_output=True, text=True
        )

    def start(self, *arguments: object) -> subprocess.Popen[bytes]:
        """Start ``tvws`` in the background, with its output in the log."""
        command = _command(arguments)
        with self.log.open("ab") as log:
            return subprocess.Popen(command, env=self.environment, stdout=log, stderr=log)

    def tvws(self, *arguments: object, stdin: str = "") -> str:
        """Run ``tvws`` and return its output. Raise RuntimeError if it fails."""
        done = self.run(*arguments, stdin=stdin)
        if done.returncode:
            raise RuntimeError(f"tvws {arguments} failed: {done.stdout}{done.stderr}")
        return done.stdout

    def call(self, *arguments: object, stdin: str = "") -> str:
        """Run a command that need not have a process of its own. The tests override this."""
        return self.tvws(*arguments, stdin=stdin)

    def set_up(self, *files: Path, options: Sequence[str] = ()) -> "Administrator":
        """Create the home with ``tvws setup`` and these options, and load the files."""
        name = f"{self.code} Data"
        self.call("setup", "--code", self.code, "--name", name, "--url", self.url, *options)
        if files:
            self.call("load", *files)
        return self

    def populate(self, count: int) -> None:
        """Add this many made-up registrations."""
        arguments = [sys.executable, "-m", "benchmarks.populating", str(count)]
        subprocess.run(arguments, env=self.environment, check=True)

    def federate_with(self, other: "Administrator", *options: str) -> None:
        """Make each of the two administrators a peer of the other."""
        self.call("peer", "add", "-", *options, stdin=other.call("peer", "card"))
        other.call("peer", "add", "-", *options, stdin=self.call("peer", "card"))

    def sign_in(self, email: str, password: str) -> None:
        """Sign a new staff account in and set up its second factor. `http` keeps the session."""
        self.submit("/accounts/login/", login=email, password=password)
        self.submit("/accounts/reauthenticate/", password=password)
        page = self.http.get("/accounts/2fa/totp/activate/").text
        secret = re.findall(r'value="([A-Z2-7]{32})"', page)[0]
        self.submit("/accounts/2fa/totp/activate/", code=self.one_time_code(secret))

    def submit(self, route: str, **fields: str) -> None:
        """Post a form, and raise RuntimeError unless the reply is a redirect."""
        # Django accepts any CSRF token that matches the cookie.
        token = "a" * 32
        cookie = f"tvws_{self.code}_csrf"
        self.http.cookies.delete(cookie)
        self.http.cookies.set(cookie, token)
        reply = self.http.post(route, data=fields | {"csrfmiddlewaretoken": token})
        if not reply.is_redirect:
            raise RuntimeError(f"The form at {route} was refused: {reply.text}")

    def one_time_code(self, secret: str) -> str:
        """Return the TOTP code that is valid now by the server's clock, which may be set ahead."""
        now = time.time() + 3600 * float(self.environment.get("CLOCK_AHEAD_HOURS", 0))
        return TOTP(base64.b32decode(secret), 6, SHA1(), 30).generate(now).decode()

    def add_account(self, email: str = "engineer@example.org", role: str = "registrant") -> str:
        """Create an account and return its password. `http` then sends the account's API key."""
        printed = self.call(
            "adduser", email, "--organization", "Cable", "--role", role, "--api-key"
        )
        self.http.headers["Authorization"] = f"Bearer {printed.splitlines()[-1]}"
        return printed.splitlines()[1].removeprefix("Password: ")

    def api(self, route: str, **query: Any) -> Any:
        """Get a route under /api/v1/, and return its JSON."""
        return self.http.get(f"/api/v1/{route}/", params=query).raise_for_status().json()

    def responds(self, route: str = "/healthz") -> bool:
        """Return whether a GET of the route succeeds."""
        try:
            return self.http.get(route).is_success
        except httpx.TransportError:
            return False

    @contextmanager
    def serving(self, *options: object) -> Iterator[subprocess.Popen[bytes]]:
        """Run ``tvws serve`` during the block, which begins once the web server responds."""
        server = self.start("serve", *options)
        try:
            eventually(
                lambda: server.poll() is not None or self.responds(), f"{self.code} to start"
            )
            if server.poll() is not None:
                raise RuntimeError(f"{self.code} did not start: {self.log.read_text()}")
            yield server
        finally:
            server.terminate()
            server.wait(30)


def descendants(pid: int) -> dict[int, str]:
    """Return the command line of each descendant of a process, by process id."""
    listing = subprocess.run(
        ["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], capture_output=True, text=True, check=True
    )
    rows = [line.split(None, 2) for line in listing.stdout.splitlines()]
    found: dict[int, str] = {}
    parents = {pid}
    while children := {int(row[0]): row[2] for row in rows if int(row[1]) in parents}:
        found |= children
        parents = set(children)
    return found


def _command(arguments: tuple[object, ...]) -> list[str]:
    return [sys.executable, "-m", "portal", *map(str, arguments)]
