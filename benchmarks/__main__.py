"""Prints the table that docs/benchmarks.md holds."""

import csv
import statistics
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.administrators import Administrator, descendants, eventually, reference_data
from benchmarks.engine import places

_CONTACT = {"name": "Chief engineer", "address": "1 Example Street", "phone": "202-555-0100"}


def row(measure: str, figure: str, limit: str = "") -> None:
    print(f"| {measure} | {figure} | {limit} |", flush=True)


def timed_load(administrator: Administrator, files: list[Path]) -> str:
    started = time.monotonic()
    administrator.tvws("load", *files)
    return f"{time.monotonic() - started:.1f} s"


def web_megabytes(server_pid: int) -> float:
    """The largest of the web server's processes."""
    granian = next(pid for pid, line in descendants(server_pid).items() if "granian" in line)
    pids = ",".join(map(str, [granian, *descendants(granian)]))
    sizes = subprocess.run(["ps", "-o", "rss=", "-p", pids], capture_output=True, check=True)
    return max(map(int, sizes.stdout.split())) / 1000


def serve(administrator: Administrator) -> None:
    started = time.monotonic()
    with administrator.serving() as server:
        eventually(partial(administrator.answers, "/readyz"), "readiness")
        row("From `tvws serve` to `/readyz`", f"{time.monotonic() - started:.1f} s", "5 s")
        for latitude, longitude in places(2000):
            administrator.api("channels", lat=latitude, lon=longitude)
        for page in ("/", "/map/outlines.json", "/map/counties/36/-100.json", "/stations/"):
            administrator.http.get(page).raise_for_status()
        row("A web process, after 2,000 look-ups", f"{web_megabytes(server.pid):.0f} MB", "400 MB")


def replicate(first: Administrator, second: Administrator, headends: Path) -> None:
    def protected(site: dict[str, str], record: dict[str, Any]) -> bool:
        answer = second.api("channels", lat=site["latitude"], lon=site["longitude"])
        sources = (reason["source"] for each in answer["channels"] for reason in each["reasons"])
        return record["id"] in sources

    first.federate_with(second)
    first.authorise()
    delays = []
    with first.serving(), second.serving(), headends.open() as sheet:
        eventually(lambda: second.api("status")["peers"][0]["last_sync"], "the first pull")
        for site in csv.DictReader(sheet):
            fields = {name: site[name] for name in ("received_call_sign", "channel")}
            location = {name: site[name] for name in ("latitude", "longitude")}
            reply = first.http.post(
                "/api/v1/registrations/",
                json={"kind": "mvpd_receive_site", "owner": "Cable", "contact": _CONTACT}
                | {"location": location, **fields},
            )
            if reply.status_code == 201:
                started = time.monotonic()
                eventually(partial(protected, site, reply.json()), "the peer")
                delays.append(time.monotonic() - started)
    figure = f"{statistics.median(delays):.1f} s (slowest of {len(delays)}: {max(delays):.1f})"
    row("From registering to protection at a peer", figure, "60 s")


def main() -> None:
    data = reference_data()
    if not data.is_dir():
        sys.exit(f"The benchmarks need the reference data in {data}. Set TVWS_TEST_DATA.")
    national = [data / "stations" / "lms_rebuilt_2014.zip", data / "terrain"]
    print("| Measure | Measured | Limit |\n|---|---|---|")
    with TemporaryDirectory() as folder:
        first, second = (Administrator(code, Path(folder)).set_up() for code in ("ALFA", "BRAV"))
        row("A full load: LMS and terrain", timed_load(first, national), "60 s")
        row("The same load again", timed_load(first, national))
        subprocess.run(
            [sys.executable, "-m", "benchmarks.engine"], env=first.environment, check=True
        )
        serve(first)
        second.tvws("load", *national)
        replicate(first, second, data / "registrations" / "mvpd_2014.csv")


main()
