"""Runs an administrator's processes in the foreground, and starts again any that dies."""

import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from tempfile import TemporaryDirectory, mkdtemp

import httpx

from portal.celery import QUEUES, REPLICATION
from portal.home import Home
from registrations.core.errors import RefusalError

logger = logging.getLogger(__name__)

_STOP_SECONDS = 8
_RESTART_SECONDS = 2


@dataclass
class Child:
    name: str
    arguments: Sequence[str]
    environment: Mapping[str, str]
    process: subprocess.Popen[bytes] | None = None
    started: float = 0

    def keep_running(self) -> None:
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
    home: Home
    host: str
    port: int
    environment: Mapping[str, str]
    web_workers: int = 1
    # "web" or "jobs". Empty is both.
    only: str = ""

    @property
    def local_url(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}"

    def web(self, scratch: str) -> list[Child]:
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
        # Where its processes add up their counts of requests.
        environment = {**self.environment, "PROMETHEUS_MULTIPROC_DIR": mkdtemp(dir=scratch)}
        server = Child("web server", [*arguments, "portal.wsgi:application"], environment)
        return [] if self.only == "jobs" else [server]

    def jobs(self) -> list[Child]:
        if self.only == "web":
            return []
        celery = ["celery", "--app=portal.celery", "--quiet"]
        worker = [*celery, "worker", "--without-gossip", "--without-mingle", "--without-heartbeat"]
        # Replication mostly waits on peers, any of which may hang.
        pools: dict[str, Sequence[str]] = dict.fromkeys(QUEUES, ("--pool=solo",))
        pools[REPLICATION] = ("--pool=threads", "--concurrency=16")
        # The timers keep no state worth a file that a crash could damage.
        beat = [*celery, "beat", "--scheduler=celery.beat.Scheduler", "--max-interval=5"]
        return [
            *(
                Child(
                    f"{queue} worker",
                    [*worker, *pools[queue], f"-Q{queue}", f"-n{queue}@%h"],
                    self.environment,
                )
                for queue in QUEUES
            ),
            Child("timer", beat, self.environment),
        ]

    def answers(self) -> bool:
        """Asking also builds the index, so the first real request does not wait for it."""
        if self.only == "jobs":
            return True
        with suppress(httpx.HTTPError):
            httpx.get(f"{self.local_url}/readyz", trust_env=False, timeout=2)
            return True
        return False


def python_command(*arguments: str) -> list[str]:
    return [sys.executable, "-m", *arguments]


def environment_for(home: Home, *, without: Sequence[str] = ()) -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name not in without}
    return inherited | {
        "TVWS_HOME": str(home.path),
        "DJANGO_SETTINGS_MODULE": "portal.settings",
        # Django's checks would load every page's code into each worker.
        "CELERY_SKIP_CHECKS": "1",
        "C_FORCE_ROOT": "1",
    }


def free_port(host: str, port: int = 0) -> int:
    """The web server would share a port that is in use, and answer only some of its requests."""
    try:
        family = socket.getaddrinfo(host, None)[0][0]
        with socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise RefusalError(
            f"Cannot listen on {host} port {port}: {error}. Choose another with --port or --host."
        ) from None


def run(servers: Sequence[Server], on_ready: Callable[[], None]) -> None:
    """Returns after SIGTERM or Ctrl-C, once every process has ended."""
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    scratch, ready = TemporaryDirectory(prefix="tvws-"), False
    children = [child for server in servers for child in server.web(scratch.name)]
    try:
        while not signals:
            for child in children:
                child.keep_running()
            # The web server has the processors to itself until it answers.
            if not ready and (ready := all(server.answers() for server in servers)):
                children += [child for server in servers for child in server.jobs()]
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
