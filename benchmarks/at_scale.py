"""Measure an administrator that holds 100,000 registrations, and very large files."""

import re
import shutil
import statistics
import time
from pathlib import Path

from benchmarks import devices
from benchmarks.administrators import Administrator
from benchmarks.processes import cost_of, run_module, serving_at_rest
from benchmarks.table import print_row
from portal.home import Home

REGISTRATIONS = 100_000


def fill_and_measure_engine(administrator: Administrator, smaller_home: Path) -> None:
    """Fill the home. A copy keeps the first tenth, so that the two sizes can be timed in turn."""
    devices.certify_devices(administrator)
    administrator.populate(REGISTRATIONS // 10)
    shutil.copytree(administrator.home, smaller_home)
    administrator.populate(REGISTRATIONS - REGISTRATIONS // 10)
    print(run_module(administrator, "engine", Home(smaller_home).database), end="", flush=True)


def measure_pages_and_devices(administrator: Administrator, store: str) -> None:
    administrator.add_account("devices@example.org")
    with serving_at_rest(administrator):
        record = administrator.api("registrations", kind="mvpd_receive_site")["results"][0]
        for name, route in (
            ("A search of the registry", "/registry/?q=cable+12"),
            ("The registry by kind and status", "/registry/?kind=licensed_lpas&status=active"),
            ("A record's page", f"/registry/{record['id']}/"),
        ):
            print_row(f"{name}, on {store}", _time_page(administrator, route), "150 ms")
        devices.measure(administrator, store)


def measure_dashboard(administrator: Administrator) -> None:
    password = administrator.add_account("staff@example.org", "commission")
    with serving_at_rest(administrator):
        administrator.sign_in("staff@example.org", password)
        for name, route in (("dashboard", "/oversight/"), ("desk", "/operations/")):
            figure = _time_page(administrator, route)
            print_row(f"The {name}, with 100,000 registrations", figure, "300 ms")


def _time_page(administrator: Administrator, route: str) -> str:
    # The first request compiles the page's templates, so it is not counted.
    administrator.http.get(route).raise_for_status()
    times_ms = []
    for _ in range(20):
        started = time.monotonic()
        administrator.http.get(route).raise_for_status()
        times_ms.append(1000 * (time.monotonic() - started))
    return f"{statistics.median(times_ms):.0f} ms (slowest of 20: {max(times_ms):.0f})"


def measure_first_sync(origin: Administrator, newcomer: Administrator) -> None:
    origin.federate_with(newcomer)
    with serving_at_rest(origin):
        cost = cost_of(newcomer, "sync")
        figure = f"{cost.seconds:.0f} s, {cost.peak_megabytes:.0f} MB"
        print_row("A new peer takes in 100,000 records", figure, "60 s, 500 MB")
        if "ALARM" in newcomer.tvws("peer", "list"):
            raise RuntimeError("Some records were set aside.")


def measure_later_syncs(origin: Administrator, peer: Administrator, records: str) -> None:
    """Time the pull alone, without the start of its process."""
    figures = []
    with serving_at_rest(origin):
        peer.tvws("sync")
        for changes in (0, 10, 1000):
            origin.populate(changes)
            figures.append(f"{float(run_module(peer, 'pulling')):.0f}")
    title = f"A sync of 0, 10 and 1,000 changes, holding {records}"
    print_row(title, f"{', '.join(figures)} ms", "")


def measure_large_sheet(administrator: Administrator, path: Path) -> None:
    path.write_text(run_module(administrator, "headends", 80_000))
    administrator.add_account("sheets@example.org")
    command = ("register", path, "--as=sheets@example.org", "--kind=mvpd_receive_site")
    for verb, limit_seconds, options in (("Checking", 60, ["--dry-run"]), ("Saving", 180, [])):
        cost = cost_of(administrator, *command, *options)
        figure = f"{cost.seconds:.0f} s, {cost.peak_megabytes:.0f} MB"
        print_row(f"{verb} a sheet of 80,000 rows", figure, f"{limit_seconds} s, 1,000 MB")


def measure_large_load(administrator: Administrator, dump: Path) -> None:
    cost = cost_of(administrator, "load", dump)
    count = re.findall(r"with ([\d,]+) transmitters", administrator.log.read_text())[-1]
    figure = f"{cost.peak_megabytes:.0f} MB at most, in {cost.seconds:.0f} s"
    print_row(f"Loading ten times the LMS file ({count} transmitters)", figure, "1,000 MB")
