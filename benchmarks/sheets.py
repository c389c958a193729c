"""Print what reading sheets and calendars costs: `python -m benchmarks.sheets COMMIT`."""

import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.comparing import SHEET_ROWS, compare_sheets, earlier_and_now
from benchmarks.inputs import national_files
from benchmarks.processes import run_module
from benchmarks.table import print_heading


def main(commit: str, folder: Path) -> None:
    pair = earlier_and_now(commit, folder)
    for administrator in pair:
        administrator.set_up(*national_files()).add_account()
    now = pair[1]
    sheet = folder / "headends.csv"
    sheet.write_text(run_module(now, "headends", SHEET_ROWS))
    print(run_module(now, "reading_growth", sheet))
    print_heading("Measure", commit, "Now", "More", "Limit")
    compare_sheets(pair, sheet, limit="0%")


with TemporaryDirectory() as temporary, chdir(temporary):
    main(sys.argv[1], Path(temporary))
