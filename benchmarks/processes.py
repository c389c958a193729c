"""Run and time an administrator's processes."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from benchmarks.administrators import Administrator, eventually

# The workers start after the web server, and would take processor time from a measurement.
_WORKERS_START_SECONDS = 15


class Cost(NamedTuple):
    seconds: float
    peak_megabytes: float


def cost_of(administrator: Administrator, *arguments: object) -> Cost:
    """Run a `tvws` command to its end, and return its time and its peak memory."""
    started = time.monotonic()
    _, status, usage = os.wait4(administrator.start(*arguments).pid, 0)
    if status:
        raise RuntimeError(f"tvws {arguments} failed: {administrator.log.read_text()}")
    return Cost(time.monotonic() - started, usage.ru_maxrss / 1000)


def run_module(administrator: Administrator, module: str, *arguments: object) -> str:
    """Run a module of this package in the administrator's home, and return what it printed."""
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    return subprocess.check_output(command, env=administrator.environment, text=True)


def wait_until_ready(administrator: Administrator) -> None:
    eventually(partial(administrator.responds, "/readyz"), "readiness", 180)


@contextmanager
def serving_at_rest(administrator: Administrator) -> Iterator[None]:
    """Serve, and wait until every process has finished starting."""
    with administrator.serving():
        wait_until_ready(administrator)
        time.sleep(_WORKERS_START_SECONDS)
        yield
