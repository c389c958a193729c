from argparse import ArgumentParser
from collections import Counter
from pathlib import Path
from typing import Any

from federation.fcc.loading import load_files
from federation.fcc.reading import StationFile
from portal.management.base import TvwsCommand
from registrations.errors import RefusalError
from registrations.incumbents.services import Loaded
from registrations.incumbents.terrain_store import TerrainFile


class Command(TvwsCommand):
    help = (
        "Loads stations (LMS, TV Query, station CSV) and terrain (GeoTIFF, .hgt, zipped .hgt), "
        "in any order: all of the files, or none. A station file replaces the stations."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="or a folder")
        parser.add_argument(
            "--force",
            action="store_true",
            help="accept a file that drops over 5%% of the stations, or all of one country's",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        self._shown = -1
        try:
            batch, loaded = load_files(
                options["files"], force=options["force"], progress=self._progress
            )
        except RefusalError as error:
            raise RefusalError(f"{error}\nNothing was loaded; the old data is serving.") from None
        for tile in batch.terrain_files:
            self._report_terrain(tile)
        for name, file in batch.station_files.items():
            self._report_stations(name, file, loaded)
        self._report_outcome(loaded)

    def _progress(self, what: str, done: int, total: int) -> None:
        if total:
            if (tenths := 10 * done // total) == self._shown:
                return
            self._shown, what = tenths, f"{what}: {done:,} of {total:,}"
        self.stderr.write(what, style_func=str)

    def _report_terrain(self, tile: TerrainFile) -> None:
        south, west, north, east = tile.grid.box
        self.say(
            f"Loaded terrain from {tile.name}: every {tile.grid.latitude_step * 3600:.3g} arc "
            f"seconds, latitude {south:.1f} to {north:.1f}, longitude {west:.1f} to {east:.1f}."
        )

    def _report_stations(self, name: str, file: StationFile, loaded: Loaded) -> None:
        countries = Counter(station.country for station in file.stations).most_common()
        changes = ", ".join(f"{count:,} {action}" for action, count in loaded.actions.items())
        self.say(
            f"Loaded {len(file.stations):,} transmitters from {name} ({file.format}): "
            f"{', '.join(f'{count:,} {country}' for country, count in countries)}.",
            f"  {changes or 'None changed'}.",
        )
        for reason, skipped in sorted(file.skipped.items(), key=lambda pair: -pair[1].count):
            examples = f" (such as {', '.join(skipped.examples)})" if skipped.examples else ""
            self.say(f"  Skipped {skipped.count:,}: {reason}{examples}.")
        self.say(*(f"  {note}" for note in file.notes))

    def _report_outcome(self, loaded: Loaded) -> None:
        dataset = loaded.dataset
        if loaded.approximate:
            self.say(
                f"{loaded.approximate:,} of {dataset.station_count:,} contours are approximate; "
                "each station's page says why."
            )
        if not dataset.station_count:
            self.say("No stations are loaded yet, so every look-up is refused.")
        if not dataset.terrain:
            self.say("No terrain is loaded yet, so fixed devices get no channels.")
