"""A real administrator, driven through its command, for benchmarks and end-to-end tests."""

import base64
import os
import re
import socket
import sqlite3
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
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

_NOT_INHERITED = (
    *("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "DJANGO_SETTINGS_MODULE"),
    *("TVWS_EAS_URL", "TVWS_LMS_URL", "TVWS_ULS_URL", "TVWS_TERRAIN_URL"),
)


def reference_data() -> Path:
    default = Path(__file__).parents[2] / "shared"
    return Path(os.environ.get("TVWS_TEST_DATA") or default).resolve() / "data"


def eventually(probe: Callable[[], Found | None], what: str, seconds: float = 60) -> Found:
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds:g} s for {what}.")
        time.sleep(0.05)
    return found


class Administrator:
    def __init__(self, code: str, folder: Path, **environment: str) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.code, self.home, self.log = code, folder / code, folder / f"{code}.log"
        self.url = f"http://127.0.0.1:{self.port}"
        inherited = {k: v for k, v in os.environ.items() if k not in _NOT_INHERITED}
        self.environment = inherited | {"TVWS_HOME": str(self.home), **environment}
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=90)

    @contextmanager
    def on_services(self) -> Iterator["Administrator"]:
        """PostgreSQL and Redis, in place of the embedded defaults."""
        with services.new_database() as name:
            self.environment |= {"DATABASE_URL": services.url_of(name), "REDIS_URL": services.REDIS}
            try:
                yield self
            finally:
                services.delete_keys(Home(self.home).redis_prefix())

    def second_server(self) -> "Administrator":
        """The same administrator and key, on another port."""
        other = Administrator(self.code, self.home.parent)
        other.environment, other.http.headers = self.environment, self.http.headers
        return other

    def query(self, statement: str) -> list[Any]:
        url = self.environment.get("DATABASE_URL")
        store: Any = psycopg.connect(url) if url else sqlite3.connect(Home(self.home).database, 30)
        with closing(store), store:
            cursor = store.execute(statement)
            return list(cursor) if cursor.description else []

    def run(self, *arguments: object, stdin: str = "") -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            _command(arguments), env=self.environment, input=stdin, capture_output=True, text=True
        )

    def start(self, *arguments: object) -> subprocess.Popen[bytes]:
        with self.log.open("ab") as log:
            return subprocess.Popen(
                _command(arguments), env=self.environment, stdout=log, stderr=log
            )

    def tvws(self, *arguments: object, stdin: str = "") -> str:
        done = self.run(*arguments, stdin=stdin)
        if done.returncode:
            raise RuntimeError(f"tvws {arguments} failed: {done.stdout}{done.stderr}")
        return done.stdout

    def set_up(self, *files: Path) -> "Administrator":
        self.tvws("setup", "--code", self.code, "--name", f"{self.code} Data", "--url", self.url)
        if files:
            self.tvws("load", *files)
        return self

    def populate(self, count: int) -> None:
        arguments = [sys.executable, "-m", "benchmarks.populating", str(count)]
        subprocess.run(arguments, env=self.environment, check=True)

    def federate_with(self, other: "Administrator", *options: str) -> None:
        self.tvws("peer", "add", "-", *options, stdin=other.tvws("peer", "card"))
        other.tvws("peer", "add", "-", *options, stdin=self.tvws("peer", "card"))

    def sign_in(self, email: str, password: str) -> None:
        """For staff, the first time. Later requests carry this account's web session."""
        self.submit("/accounts/login/", login=email, password=password)
        self.submit("/accounts/reauthenticate/", password=password)
        page = self.http.get("/accounts/2fa/totp/activate/").text
        secret = re.findall(r'value="([A-Z2-7]{32})"', page)[0]
        self.submit("/accounts/2fa/totp/activate/", code=self.one_time_code(secret))

    def submit(self, route: str, **fields: str) -> None:
        token = {"csrfmiddlewaretoken": "a" * 32}
        self.http.cookies.delete(name := f"tvws_{self.code}_csrf")
        self.http.cookies.set(name, "a" * 32)
        if not (reply := self.http.post(route, data=fields | token)).is_redirect:
            raise RuntimeError(f"The form at {route} was refused: {reply.text}")

    def one_time_code(self, secret: str) -> str:
        now = time.time() + 3600 * float(self.environment.get("CLOCK_AHEAD_HOURS", 0))
        return TOTP(base64.b32decode(secret), 6, SHA1(), 30).generate(now).decode()

    def add_account(self, email: str = "engineer@example.org", role: str = "registrant") -> str:
        """Later requests carry this account's key. Gives its password."""
        printed = self.tvws(
            "adduser", email, "--organization", "Cable", "--role", role, "--api-key"
        )
        self.http.headers["Authorization"] = f"Bearer {printed.splitlines()[-1]}"
        return printed.splitlines()[1].removeprefix("Password: ")

    def api(self, route: str, **query: Any) -> Any:
        return self.http.get(f"/api/v1/{route}/", params=query).raise_for_status().json()

    def responds(self, route: str = "/healthz") -> bool:
        try:
            return self.http.get(route).is_success
        except httpx.TransportError:
            return False

    @contextmanager
    def serving(self, *options: object) -> Iterator[subprocess.Popen[bytes]]:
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
    """Their command lines, by process id."""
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
