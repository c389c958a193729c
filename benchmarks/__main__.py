"""Print the first table of docs/benchmarks.md."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import at_scale, national
from benchmarks.administrators import Administrator, reference_data
from benchmarks.inputs import national_files
from benchmarks.large_dump import multiply_dump
from benchmarks.table import print_heading


def main(folder: Path) -> None:
    files = national_files()
    data = reference_data()
    print_heading("Measure", "Measured", "Limit")

    first = Administrator("ALFA", folder, TVWS_RATE_LIMITS="off").set_up()
    national.measure_loads(first, files)
    first.add_account()
    national.measure_start_and_memory(first)
    second = Administrator("BRAV", folder, TVWS_RATE_LIMITS="off").set_up(*files)
    national.measure_replication(first, second, data / "registrations" / "mvpd_2014.csv")
    national.measure_look_ups_during_load(first, data / "stations" / "tvquery_2013.txt")

    at_scale.measure_large_sheet(Administrator("ECHO", folder).set_up(*files), folder / "a.csv")
    at_scale.measure_large_load(second, multiply_dump(files[0], folder / "large.zip", 10))

    crowded = Administrator("CHAR", folder).set_up(*files)
    at_scale.fill_and_measure_engine(crowded, folder / "tenth")
    at_scale.measure_pages_and_devices(crowded, "SQLite")
    with Administrator("NEXT", folder).on_services() as moved:
        crowded.tvws("export", folder / "all.zip")
        moved.tvws("restore", folder / "all.zip", "--url", moved.url)
        at_scale.measure_pages_and_devices(moved, "PostgreSQL")
    at_scale.measure_dashboard(crowded)

    newcomer = Administrator("DELT", folder).set_up()
    at_scale.measure_first_sync(crowded, newcomer)
    at_scale.measure_later_syncs(first, second, "41")
    at_scale.measure_later_syncs(crowded, newcomer, "100,000")


with TemporaryDirectory() as temporary:
    main(Path(temporary))
