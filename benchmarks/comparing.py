"""Hold today's code against an earlier commit. The two run side by side, on the same host."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.administrators import CHECKOUT, Administrator
from benchmarks.processes import cost_of
from benchmarks.table import print_row

SHEET_ROWS = 80_000
_SHEET_ROUNDS = 3


def earlier_and_now(commit: str, folder: Path) -> list[Administrator]:
    """Return an administrator that runs the commit's code, and one that runs today's.

    Call this from outside the checkout, or both would import its code whatever PYTHONPATH says.
    """
    archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
    earlier_code = folder / "earlier"
    earlier_code.mkdir()
    subprocess.run(["tar", "-x", "-C", earlier_code], input=archive, check=True)
    return [
        Administrator("ALFA", folder, PYTHONPATH=str(earlier_code)),
        Administrator("BRAV", folder),
    ]


def compare_sheets(pair: list[Administrator], sheet: Path, *, limit: str) -> None:
    def seconds_of(administrator: Administrator, *options: str) -> float:
        command = ("register", sheet, "--as=engineer@example.org", "--kind=mvpd_receive_site")
        return cost_of(administrator, *command, *options).seconds

    with ThreadPoolExecutor(len(pair)) as pool:
        checks = [
            list(pool.map(lambda each: seconds_of(each, "--dry-run"), pair))
            for _ in range(_SHEET_ROUNDS)
        ]
        title = f"a sheet of {SHEET_ROWS:,} rows"
        report(f"Checking {title}", *map(list, zip(*checks, strict=True)), unit="s", limit=limit)
        earlier, now = pool.map(seconds_of, pair)
    report(f"Saving {title}", [earlier], [now], unit="s", limit=limit)


def report(title: str, earlier: list[float], now: list[float], *, unit: str, limit: str) -> None:
    """Print the medians, and the median of each round's ratio."""
    more = median(new / old for old, new in zip(earlier, now, strict=True)) - 1
    figures = (f"{median(each):.1f} {unit}" for each in (earlier, now))
    print_row(title, *figures, f"{more:+.0%}", limit)
