"""Run the ``tvws`` command in forked processes, which start much sooner than new interpreters.

A new interpreter spends a second or more importing libraries, and ``tvws serve`` starts seven or
so. Here a command is forked from a server process that has run `tests.support.preloading`.
``tvws serve`` then forks its own children, with their usual arguments and environment.

Forking could hide a fault in the way that a process starts. The test of the supervisor therefore
asks for a ``plain`` administrator, which uses new interpreters, as `make wheel` does for the demo.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import time
from importlib import import_module

import time_machine

from portal.cli import main

_PLAIN_POPEN = subprocess.Popen


class ForkedProcess:
    """A forked process, with as much of the interface of `subprocess.Popen` as its callers use."""

    def __init__(self, start_method, target, *arguments):
        multiprocessing.set_forkserver_preload(["tests.support.preloading"])
        self._process = multiprocessing.get_context(start_method).Process(
            target=target, args=arguments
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


def start_tvws(arguments, environment, *, stdin=os.devnull, stdout, stderr):
    """Start ``tvws``, and return its `ForkedProcess`. The three streams are paths of files.

    The process leads a new process group. CLOCK_AHEAD_HOURS in the environment sets the clock of
    the process and its children ahead.
    """
    arguments = [str(each) for each in arguments]
    return ForkedProcess("forkserver", _run_tvws, arguments, environment, stdin, stdout, stderr)


def _run_tvws(arguments, environment, stdin, stdout, stderr):
    os.setpgrp()
    _replace_environment(environment)
    sys.stdin = open(stdin)  # noqa: PTH123, SIM115
    for descriptor, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), descriptor)
    if hours := environment.get("CLOCK_AHEAD_HOURS"):
        time_machine.travel(time.time() + 3600 * float(hours)).start()
    subprocess.Popen = _ForkingPopen
    sys.argv = ["tvws", *arguments]
    main()


class _ForkingPopen(_PLAIN_POPEN):
    """Popen, except that it runs ``python -m MODULE`` in a fork of this process."""

    def __new__(cls, command, *arguments, **options):
        if command[:2] != [sys.executable, "-m"]:
            return super().__new__(cls)
        if "--demo" in sys.argv:
            # The demo's children have homes of their own, so they must not inherit our settings.
            return ForkedProcess("forkserver", _run_module, command[2:], options["env"])
        # The workers would each import these.
        import_module("portal.tasks")
        return ForkedProcess("fork", _run_module, command[2:], options["env"])


def _run_module(module_and_arguments, environment):
    subprocess.Popen = _PLAIN_POPEN
    # The web server starts its workers by the default method, which would now be "forkserver".
    multiprocessing.set_start_method("fork", force=True)
    # A new interpreter would not have the supervisor's signal handlers.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
    _replace_environment(environment)
    sys.argv = list(module_and_arguments)
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)


def _replace_environment(environment):
    os.environ.clear()
    os.environ.update(environment)
