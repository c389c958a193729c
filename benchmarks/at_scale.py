"""What is measured with 100,000 registrations."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from benchmarks import devices
from benchmarks.administrators import Administrator, eventually
from benchmarks.table import row
from portal.home import Home

REGISTRATIONS = 100_000


def page_ms(administrator: Administrator, route: str) -> str:
    waits = []
    for _ in range(21):
        started = time.monotonic()
        administrator.http.get(route).raise_for_status()
        waits.append(1000 * (time.monotonic() - started))
    return f"{statistics.median(waits[1:]):.0f} ms (slowest of 20: {max(waits[1:]):.0f})"


def growing(administrator: Administrator, tenth: Path) -> None:
    """Fills it. A copy keeps the first tenth, so that the two can be timed in turn."""
    devices.certify(administrator)
    administrator.populate(REGISTRATIONS // 10)
    shutil.copytree(administrator.home, tenth)
    administrator.populate(REGISTRATIONS - REGISTRATIONS // 10)
    arguments = [sys.executable, "-m", "benchmarks.engine", str(Home(tenth).database)]
    subprocess.run(arguments, env=administrator.environment, check=True)


def under_load(administrator: Administrator, store: str) -> None:
    administrator.add_account("devices@example.org")
    with administrator.serving():
        eventually(partial(administrator.responds, "/readyz"), "readiness", 180)
        _settle()
        first = administrator.api("registrations", kind="mvpd_receive_site")["results"][0]["id"]
        for name, route in (
            ("A search of the registry", "/registry/?q=cable+12"),
            ("The registry by kind and status", "/registry/?kind=licensed_lpas&status=active"),
            ("A record's page", f"/registry/{first}/"),
        ):
            row(f"{name}, on {store}", page_ms(administrator, route), "150 ms")
        devices.measure(administrator, store)


def dashboard(administrator: Administrator) -> None:
    password = administrator.add_account("staff@example.org", "commission")
    with administrator.serving():
        eventually(partial(administrator.responds, "/readyz"), "readiness", 180)
        _settle()
        administrator.sign_in("staff@example.org", password)
        for name, route in (("dashboard", "/oversight/"), ("desk", "/operations/")):
            row(f"The {name}, with 100,000 registrations", page_ms(administrator, route), "300 ms")


def new_peer(crowded: Administrator, newcomer: Administrator) -> None:
    crowded.federate_with(newcomer)
    with crowded.serving():
        eventually(partial(crowded.responds, "/readyz"), "readiness", 180)
        _settle()
        seconds, megabytes = timed(newcomer, "sync")
        figure = f"{seconds:.0f} s, {megabytes:.0f} MB"
        row("A new peer takes in 100,000 records", figure, "60 s, 500 MB")
        if "ALARM" in newcomer.tvws("peer", "list"):
            raise RuntimeError("Some records were set aside.")


def cost_of_syncing(origin: Administrator, peer: Administrator, held: str) -> None:
    """The pull alone, in a process that has already started."""
    arguments, figures = [sys.executable, "-m", "benchmarks.pulling"], []
    with origin.serving():
        _settle()
        peer.tvws("sync")
        for changes in (0, 10, 1000):
            origin.populate(changes)
            done = subprocess.run(arguments, env=peer.environment, check=True, capture_output=True)
            figures.append(f"{float(done.stdout):.0f}")
    row(f"A sync of 0, 10 and 1,000 changes, holding {held}", f"{', '.join(figures)} ms", "")


def large_sheet(administrator: Administrator, path: Path) -> None:
    with path.open("w") as sheet:
        arguments = [sys.executable, "-m", "benchmarks.headends", "80000"]
        subprocess.run(arguments, env=administrator.environment, check=True, stdout=sheet)
    administrator.add_account("sheets@example.org")
    command = ("register", path, "--as=sheets@example.org", "--kind=mvpd_receive_site")
    for verb, limit, options in (("Checking", 60, ["--dry-run"]), ("Saving", 180, [])):
        seconds, megabytes = timed(administrator, *command, *options)
        figure = f"{seconds:.0f} s, {megabytes:.0f} MB"
        row(f"{verb} a sheet of 80,000 rows", figure, f"{limit} s, 1,000 MB")


def timed(administrator: Administrator, *arguments: object) -> tuple[float, float]:
    """A command's seconds, and its peak megabytes."""
    started = time.monotonic()
    _, status, usage = os.wait4(administrator.start(*arguments).pid, 0)
    if status:
        raise RuntimeError(f"tvws {arguments} failed: {administrator.log.read_text()}")
    return time.monotonic() - started, usage.ru_maxrss / 1000


def _settle() -> None:
    """The workers start after the web server, and would share the processors with it."""
    time.sleep(15)
