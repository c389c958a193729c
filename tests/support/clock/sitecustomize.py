"""On a process's PYTHONPATH, this sets its clock ahead by CLOCK_AHEAD_HOURS."""

import os
import time

import time_machine

time_machine.travel(time.time() + 3600 * float(os.environ["CLOCK_AHEAD_HOURS"])).start()
