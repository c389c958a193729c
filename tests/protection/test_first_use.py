"""Slow imports and data are loaded only by the processes that need them."""

import subprocess
import sys

CHECK_A_PLACE_IN_KANSAS = """
import sys

from protection import engine, jurisdiction
from protection.geodesy import Position

del jurisdiction.territory
assert jurisdiction.in_united_states(Position(38.5, -98.5))
assert "pyproj" not in sys.modules
"""


def test_an_inland_position_needs_neither_pyproj_nor_the_national_outline():
    command = [sys.executable, "-c", CHECK_A_PLACE_IN_KANSAS]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
