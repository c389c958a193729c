"""Set the clock ahead by CLOCK_AHEAD_HOURS. Python imports this if it is on PYTHONPATH."""

import os
import sys
import time

# time_machine imports pytest if it can, which would slow the start of every server.
sys.modules["pytest"] = None

import time_machine  # noqa: E402

time_machine.travel(time.time() + 3600 * float(os.environ["CLOCK_AHEAD_HOURS"])).start()
