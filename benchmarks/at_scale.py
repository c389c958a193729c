"""What is measured with 100,000 registrations."""

import statistics
import time
from functools import partial

from benchmarks.administrators import Administrator, eventually
from benchmarks.table import row

REGISTRATIONS = 100_000


def page_ms(administrator: Administrator, route: str) -> str:
    waits = []
    for _ in range(21):
        started = time.monotonic()
        administrator.http.get(route).raise_for_status()
        waits.append(1000 * (time.monotonic() - started))
    return f"{statistics.median(waits[1:]):.0f} ms (slowest of 20: {max(waits[1:]):.0f})"


def dashboard(administrator: Administrator) -> None:
    password = administrator.authorise("staff@example.org", "commission")
    with administrator.serving():
        eventually(partial(administrator.answers, "/readyz"), "readiness", 180)
        administrator.sign_in("staff@example.org", password)
        for name, route in (("dashboard", "/oversight/"), ("desk", "/operations/")):
            row(f"The {name}, with 100,000 registrations", page_ms(administrator, route), "300 ms")
