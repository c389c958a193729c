"""Thread safety of the prepared shapes of the border and the shores.

The test runs in a subprocess, because unsafe use of a prepared shape crashes the process.
"""

import subprocess
import sys

FIRST_USES = """
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import shapely

from protection import jurisdiction, shores
from protection.geodesy import Position

together = Barrier(8)


def ask(number):
    place = Position(38.5 + number / 1000, -98.5)
    together.wait()
    at_home = jurisdiction.in_united_states(Position(31.8 + number / 1000, -106.4))
    together.wait()
    return at_home, shores.in_open_water(place)


with ThreadPoolExecutor(8) as pool:
    for first in range(0, 160, 8):
        shore = shores._shores().tree.query(shapely.Point(-98.5, 38.5))
        for shape in (jurisdiction.territory(), *map(shores._polygon, shore)):
            shapely.destroy_prepared(shape)
            shapely.prepare(shape)
        print(*set(pool.map(ask, range(first, first + 8))))
"""


def test_threads_may_be_the_first_to_ask_about_borders_and_shores_together():
    done = subprocess.run([sys.executable, "-c", FIRST_USES], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout == "(True, False)\n" * 20
