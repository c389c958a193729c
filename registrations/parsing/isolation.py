"""Run a parser in a process of its own, under a cap on memory and time.

A small workbook or calendar can describe an immense amount of work. This way it stops only its own
process, and a library's global state cannot carry from one person's file to the next.
"""

import json
import os
import pickle
import resource
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from registrations.parsing.text import OverLimitError, UnreadableError

MAX_MEMORY_BYTES = 250_000_000

# The child's exit status for each error that it reports. Its message is then on standard error.
_ERRORS = {3: OverLimitError, 4: UnreadableError}
_OUT_OF_MEMORY = 5
_PACKAGES = Path(__file__).parents[2]


def run_isolated(
    parser: Callable[..., Iterable[Any]], *arguments: object, seconds: int, advice: str
) -> Iterator[Any]:
    """Call ``parser`` in a new process, and return the JSON values that it yields.

    Raise its `UnreadableError`, or an `OverLimitError` that ends with ``advice``. The parser's
    module must not import Django or numpy, which would take much of the memory.
    """
    try:
        child = subprocess.run(
            # With -P, a module in the working directory cannot take the place of one of ours.
            [sys.executable, "-P", "-m", __name__, str(seconds), str(MAX_MEMORY_BYTES)],
            input=pickle.dumps((parser, arguments)),
            env=os.environ | {"PYTHONPATH": str(_PACKAGES), "PYTHONWARNINGS": "ignore"},
            capture_output=True,
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise OverLimitError(f"Reading it takes over {seconds} seconds. {advice}") from None
    if child.returncode in _ERRORS:
        raise _ERRORS[child.returncode](json.loads(child.stderr.splitlines()[-1]))
    # A library that cannot get memory may end its process with a signal.
    if child.returncode == _OUT_OF_MEMORY or child.returncode < 0:
        megabytes = MAX_MEMORY_BYTES // 1_000_000
        raise OverLimitError(f"Reading it takes over {megabytes} MB of memory. {advice}")
    if child.returncode:
        raise RuntimeError(f"A parser failed: {child.stderr.decode(errors='replace')[-2000:]}")
    return map(json.loads, child.stdout.splitlines())


def _run_parser(seconds: int, memory_bytes: int) -> int:
    """Run the parser that standard input names, and return this process's exit status."""
    # The parent times us too. This limit ends a child whose parent has been killed.
    for limit, most in ((resource.RLIMIT_CPU, seconds + 1), (resource.RLIMIT_AS, memory_bytes)):
        # This fails if the operator has set a lower limit already.
        with suppress(ValueError):
            resource.setrlimit(limit, (most, most))
    try:
        parser, arguments = pickle.load(sys.stdin.buffer)
        for value in parser(*arguments):
            sys.stdout.write(json.dumps(value) + "\n")
    except MemoryError:
        return _OUT_OF_MEMORY
    except UnreadableError as error:
        sys.stderr.write(f"\n{json.dumps(str(error))}\n")
        return next(status for status, kind in _ERRORS.items() if isinstance(error, kind))
    return 0


if __name__ == "__main__":
    sys.exit(_run_parser(*map(int, sys.argv[1:])))
