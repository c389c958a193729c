"""``tvws compare``: hold our stations against a second list."""

import json
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from federation.fcc.load import read_stations
from portal.management.base import TvwsCommand
from protection.stations import Station
from registrations.incumbents.comparison import Comparison, compare
from registrations.incumbents.selectors import current_transmitters


class Command(TvwsCommand):
    help = "Compares our stations with another list, in any format that loads. Changes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="a list of stations")
        parser.add_argument("--json", action="store_true", help="print {missing, extra, different}")

    def handle(self, *args: Any, **options: Any) -> None:
        theirs = read_stations(options["file"], progress=lambda *_: None)
        for remark in theirs.remarks:
            self.print_note(remark)
        ours = [row.station for row in current_transmitters().defer("contour").iterator()]
        comparison = compare(ours, theirs.stations)
        if options["json"]:
            self.print_lines(json.dumps(_as_json(comparison), indent=2))
        else:
            self._print_report(comparison)

    def _print_report(self, comparison: Comparison) -> None:
        missing, extra, different = comparison
        self.print_lines(*(f"Missing here: {_name(each)}" for each in missing))
        self.print_lines(*(f"Only here: {_name(each)}" for each in extra))
        for station, fields in different:
            details = "; ".join(
                f"{name} is {_value(ours)} here and {_value(theirs)} there"
                for name, (ours, theirs) in fields.items()
            )
            self.print_lines(f"Different: {_name(station)}: {details}")
        self.print_lines(
            f"{len(missing):,} missing here, {len(extra):,} only here, "
            f"{len(different):,} different."
        )


def _name(station: Station) -> str:
    return f"{station.call_sign}, channel {station.channel} ({station.country})"


def _value(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    return "not filed" if value is None else str(value)


def _as_json(comparison: Comparison) -> dict[str, list[dict[str, Any]]]:
    return {
        "missing": [_describe(each) for each in comparison.missing],
        "extra": [_describe(each) for each in comparison.extra],
        "different": [
            _describe(station) | {"differences": fields} for station, fields in comparison.different
        ],
    }


def _describe(station: Station) -> dict[str, Any]:
    names = ("call_sign", "channel", "facility_id", "country", "latitude", "longitude")
    return {name: getattr(station, name) for name in names}
