"""Print the second table of docs/benchmarks.md: what each optimization gains over the plain way.

The optimized and the plain way take turns, so that a change in the host's speed affects both.
"""

import shutil
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import devices, wrk
from benchmarks.administrators import Administrator
from benchmarks.inputs import national_files
from benchmarks.plain_ways import OPTIMIZED
from benchmarks.processes import run_module, wait_until_ready
from benchmarks.table import print_heading, print_row

_REGISTRATIONS = 10_000
_FOR_DEVICES = ("fast_lane", "shared_reads", "shared_serializers")
_FOR_SYNC = ("bulk", "shortcuts")
_DEVICES = 300
_WRK_ROUNDS = 24
_SYNC_ROUNDS = 9


def compare(
    names: tuple[str, ...], benchmark: str, rate_with: Callable[[str], float], rounds: int
) -> None:
    """Print each gain, which is the median of the rounds' ratios of optimized to plain."""
    order = deque([OPTIMIZED, *names])
    results = []
    for _ in range(rounds):
        results.append({name: rate_with(name) for name in order})
        order.rotate()
    optimized = median(rates[OPTIMIZED] for rates in results)
    for name in names:
        plain = median(rates[name] for rates in results)
        gain = median(rates[OPTIMIZED] / rates[name] for rates in results) - 1
        print_row(f"`{name}`", benchmark, f"{optimized:,.0f}", f"{plain:,.0f}", f"{gain:.0%}")


def compare_for_devices(administrator: Administrator, store: str) -> None:
    requests = devices.portable_requests(administrator.home.parent, _DEVICES)
    with ExitStack() as stack:
        servers = {
            name: stack.enter_context(_web_server(administrator, name))
            for name in (OPTIMIZED, *_FOR_DEVICES)
        }
        for server in servers.values():
            wait_until_ready(server)
            # The first answer in each place does some work that is not repeated.
            wrk.ask_for_spectrum(server, requests, seconds=2)

        def rate_with(name: str) -> float:
            return wrk.ask_for_spectrum(servers[name], requests, seconds=1).per_second

        compare(_FOR_DEVICES, f"getSpectrum, on {store}", rate_with, _WRK_ROUNDS)


@contextmanager
def _web_server(administrator: Administrator, name: str) -> Iterator[Administrator]:
    """Start one web process like that of `tvws serve`, with one optimization replaced."""
    server = administrator.second_server()
    command = [
        *(sys.executable, "-m", "granian", "--interface=wsgi", f"--port={server.port}"),
        *("--blocking-threads=8", "--workers-kill-timeout=2", "--log-level=error", "--no-ws"),
        *("--factory", "benchmarks.plain_ways:make_application"),
    ]
    with subprocess.Popen(command, env=server.environment | {"PLAIN_WAY": name}) as process:
        try:
            yield server
        finally:
            process.terminate()


def compare_for_sync(origin: Administrator, newcomer: Administrator) -> None:
    origin.federate_with(newcomer)
    empty_home = shutil.copytree(newcomer.home, newcomer.home.with_name("empty"))

    def rate_with(name: str) -> float:
        shutil.rmtree(newcomer.home)
        shutil.copytree(empty_home, newcomer.home)
        seconds = float(run_module(newcomer, "plain_ways", name, "sync").split()[-1])
        if newcomer.query("SELECT COUNT(*) FROM filings_registration") != [(_REGISTRATIONS,)]:
            raise RuntimeError(f"The sync with {name} did not copy every registration.")
        return _REGISTRATIONS / seconds

    with origin.serving("--only=web"):
        wait_until_ready(origin)
        compare(_FOR_SYNC, "A new peer's sync", rate_with, _SYNC_ROUNDS)


def main(folder: Path) -> None:
    origin = Administrator("ALFA", folder).set_up(*national_files())
    devices.certify_devices(origin)
    origin.populate(_REGISTRATIONS)
    origin.add_account()
    print_heading("Optimization", "Benchmark", "A second, with it", "Without", "Gain")
    compare_for_devices(origin, "SQLite")
    with Administrator("NEXT", folder).on_services() as moved:
        origin.tvws("export", folder / "all.zip")
        moved.tvws("restore", folder / "all.zip", "--url", moved.url)
        moved.add_account()
        compare_for_devices(moved, "PostgreSQL")
    compare_for_sync(origin, Administrator("BRAV", folder).set_up())


with TemporaryDirectory() as temporary:
    main(Path(temporary))
