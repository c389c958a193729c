"""Send requests to a server on loopback with wrk, as fast as the server answers them."""

import json
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.administrators import Administrator
from protection.geodesy import Position

_CONNECTIONS = 8
_SCRIPT = Path(__file__).with_name("requests.lua")


class Round(NamedTuple):
    per_second: float
    # The 99th percentile of the time to answer.
    slowest_ms: float


def write_requests(path: Path, device_type: str, fcc_id: str, at: Mapping[Any, Position]) -> Path:
    """Write one getSpectrum request on each line. `at` maps serial numbers to places."""
    with path.open("w") as lines:
        for serial, place in at.items():
            device = {
                "fccId": fcc_id,
                "serialNumber": str(serial),
                "fccTvbdDeviceType": device_type,
            }
            params = {"deviceDesc": device, "location": {"point": {"center": place._asdict()}}}
            request = {"jsonrpc": "2.0", "id": "1", "method": "spectrum.paws.getSpectrum"}
            print(json.dumps(request | {"params": params}), file=lines)
    return path


def ask_for_spectrum(administrator: Administrator, requests: Path, seconds: int) -> Round:
    return _run(administrator, "/paws", seconds, "spectrumSpecs", str(requests))


def ask_for_health(administrator: Administrator, seconds: int) -> Round:
    return _run(administrator, "/healthz", seconds, "ok")


def _run(administrator: Administrator, route: str, seconds: int, *for_script: str) -> Round:
    """Run wrk once, and raise an error if any answer is wrong.

    The script takes the text that every answer must contain, and perhaps a file of bodies.
    """
    key = f"Authorization: {administrator.http.headers['Authorization']}"
    options = [f"-d{seconds}", "-t1", f"-c{_CONNECTIONS}", "--timeout=30", "-H", key]
    command = ["wrk", *options, "-s", str(_SCRIPT), administrator.url + route, *for_script]
    result = json.loads(subprocess.check_output(command).splitlines()[-1])
    if result["wrong"]:
        raise RuntimeError(f"{result['wrong']} answers from {route} were not as expected.")
    return Round(result["per_second"], result["slowest_ms"])
