"""Run the web server, the workers and the timer for `tvws serve`, and restart any that dies."""

import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from tempfile import TemporaryDirectory, mkdtemp
from urllib.parse import urlsplit

from portal.celery import QUEUES, REPLICATION
from portal.home import Home
from registrations.core.errors import RefusalError

logger = logging.getLogger(__name__)

_STOP_SECONDS = 8
_RESTART_SECONDS = 2


@dataclass
class Child:
    """A supervised process, run as `python -m` with the arguments."""

    name: str
    arguments: Sequence[str]
    environment: Mapping[str, str]
    process: subprocess.Popen[bytes] | None = None
    started: float = 0

    def keep_running(self) -> None:
        """Start the process unless it is running, or was started too recently."""
        if self.process:
            if self.process.poll() is None or time.monotonic() - self.started < _RESTART_SECONDS:
                return
            logger.error(
                "The %s ended (%s). Starting it again.", self.name, self.process.returncode
            )
        self.process = subprocess.Popen(
            python_command(*self.arguments), env=self.environment, stdin=subprocess.DEVNULL
        )
        self.started = time.monotonic()


@dataclass(frozen=True)
class Server:
    """Describes the processes of one administrator. The demo runs two of these."""

    home: Home
    host: str
    port: int
    environment: Mapping[str, str]
    web_workers: int = 1
    # This is "web", "jobs", or empty for both.
    only: str = ""

    @property
    def local_url(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        if ":" in host:
            host = f"[{host}]"
        return f"http://{host}:{self.port}"

    def web_processes(self, scratch: str) -> list[Child]:
        if self.only == "jobs":
            return []
        options = {
            "interface": "wsgi",
            "host": socket.getaddrinfo(self.host, None)[0][4][0],
            "port": self.port,
            "workers": self.web_workers,
            "blocking-threads": 8,
            "workers-kill-timeout": _STOP_SECONDS // 2,
            "log-level": "error",
        }
        flags = [f"--{name}={value}" for name, value in options.items()]
        arguments = ["granian", *flags, "--no-ws", "--respawn-failed-workers"]
        # The web server's processes share their request counts through this folder.
        environment = {**self.environment, "PROMETHEUS_MULTIPROC_DIR": mkdtemp(dir=scratch)}
        return [Child("web server", [*arguments, "portal.wsgi:application"], environment)]

    def job_processes(self) -> list[Child]:
        if self.only == "web":
            return []
        celery = ["celery", "--app=portal.celery", "--quiet"]
        worker = [*celery, "worker", "--without-gossip", "--without-mingle", "--without-heartbeat"]
        children = []
        for queue in QUEUES:
            # Replication and mail mostly wait on other servers, any of which may hang.
            threads = ["--pool=threads", "--concurrency=16"]
            pool = threads if queue == REPLICATION else ["--pool=solo"]
            arguments = [*worker, *pool, f"-Q{queue}", f"-n{queue}@%h"]
            children.append(Child(f"{queue} worker", arguments, self.environment))
        # This scheduler keeps its state in memory. Celery's default file could be damaged.
        beat = [*celery, "beat", "--scheduler=celery.beat.Scheduler", "--max-interval=5"]
        return [*children, Child("timer", beat, self.environment)]

    def is_answering(self) -> bool:
        """Return whether the web server answers.

        The request also makes it build its index, so the first real request need not wait.
        """
        if self.only == "jobs":
            return True
        # This is called ten times a second, and httpx would load its TLS certificates each time.
        connection = HTTPConnection(urlsplit(self.local_url).netloc, timeout=2)
        with closing(connection), suppress(OSError, HTTPException):
            connection.request("GET", "/readyz")
            connection.getresponse().read()
            return True
        return False


def python_command(*arguments: str) -> list[str]:
    return [sys.executable, "-m", *arguments]


def environment_for(home: Home, *, without: Sequence[str] = ()) -> dict[str, str]:
    """Return the environment for a home's processes: our own, less the variables in `without`."""
    inherited = {name: value for name, value in os.environ.items() if name not in without}
    return inherited | {
        "TVWS_HOME": str(home.path),
        "DJANGO_SETTINGS_MODULE": "portal.settings",
        # Django's checks would load every page's code into each worker.
        "CELERY_SKIP_CHECKS": "1",
        "C_FORCE_ROOT": "1",
    }


def free_port(host: str, port: int = 0) -> int:
    """Return the port if it is free, or any free port for 0. Raise `RefusalError` otherwise.

    granian would share a port that is in use, and then answer only some of its requests.
    """
    try:
        family = socket.getaddrinfo(host, None)[0][0]
        with socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise RefusalError(
            f"Cannot listen on {host} port {port}: {error}. Choose another with --port or --host."
        ) from None


def run(servers: Sequence[Server], on_ready: Callable[[], None]) -> None:
    """Supervise the servers until SIGTERM, SIGHUP or Ctrl-C, and then stop all their processes."""
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    scratch = TemporaryDirectory(prefix="tvws-")
    is_ready = False
    children = [child for server in servers for child in server.web_processes(scratch.name)]
    try:
        while not signals:
            for child in children:
                child.keep_running()
            # The jobs start only when the web servers answer, so as not to slow their start.
            if not is_ready and all(server.is_answering() for server in servers):
                is_ready = True
                children += [child for server in servers for child in server.job_processes()]
                on_ready()
            time.sleep(0.1)
    finally:
        _stop([child.process for child in children if child.process])
        scratch.cleanup()


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _STOP_SECONDS
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
