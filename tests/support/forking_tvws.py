"""Run the ``tvws`` command so that ``serve`` forks its child processes, to start them sooner.

``tvws serve`` starts a new interpreter for the web server, for each worker and for the timer, and
each of them imports Django, Celery and the product again. Run as
``python -m tests.support.forking_tvws serve``, it starts the same processes with the same arguments
and environment, but they inherit those imports.

Forking would hide a fault in the way that a child imports its code, so `test_commands.py` and
`test_demo.py` start the plain command.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
from importlib import import_module

from portal.cli import main

_PLAIN_POPEN = subprocess.Popen
_SHARED_MODULES = ("portal.tasks", "celery.bin.celery", "celery.apps.worker")


class ForkedProcess:
    """A forked ``python -m MODULE``, with as much of Popen's interface as the supervisor uses."""

    def __init__(self, module_and_arguments, environment):
        for name in _SHARED_MODULES:
            import_module(name)
        self._process = multiprocessing.get_context("fork").Process(
            target=_run_module, args=(module_and_arguments, environment)
        )
        self._process.start()
        self.pid = self._process.pid
        self.terminate = self._process.terminate
        self.kill = self._process.kill

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self._process.name, timeout)
        return self.returncode


def _run_module(module_and_arguments, environment):
    subprocess.Popen = _PLAIN_POPEN
    # A new interpreter would not have the supervisor's signal handlers.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = list(module_and_arguments)
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)


class ForkingPopen(_PLAIN_POPEN):
    """Popen, except that ``python -m MODULE`` gives a `ForkedProcess`."""

    def __new__(cls, command, *arguments, **options):
        if command[:2] == [sys.executable, "-m"]:
            return ForkedProcess(command[2:], options["env"])
        return super().__new__(cls)


if __name__ == "__main__":
    subprocess.Popen = ForkingPopen
    main()
