"""Read the station CSV, which is this project's own format. docs/data.md lists its columns."""

import csv
import io
import re
from enum import StrEnum
from typing import TypeVar

from federation.fcc.readers.base import (
    FileError,
    RecordError,
    StationFile,
    build_pattern,
    parse_number,
    parse_optional_number,
    parse_whole_number,
    validate_station,
)
from protection.call_signs import tidy_call_sign
from protection.stations import Modulation, Pattern, Service, Station

COLUMNS = (
    "call_sign",
    "facility_id",
    "site_number",
    "country",
    "service",
    "channel",
    "latitude",
    "longitude",
    "erp_kw",
    "rcamsl_m",
    "rcagl_m",
    "haat_m",
    "rotation_deg",
    "pattern",
    "modulation",
)
_TILTS = ("electrical_tilt_deg", "mechanical_tilt_deg", "mechanical_tilt_azimuth_deg")
_OPTIONAL_COLUMNS = (*_TILTS, "elevation_pattern", "licensee", "community")
_OPTIONAL_NUMBERS = ("erp_kw", "rcamsl_m", "rcagl_m", "haat_m", *_TILTS)
_NUMBERS = ("latitude", "longitude", "rotation_deg", *_OPTIONAL_NUMBERS)
_HEADER = re.compile(r"call[ _-]?sign\W*[,;\t]|[,;\t]\W*call[ _-]?sign", re.IGNORECASE)

Choice = TypeVar("Choice", bound=StrEnum)


def is_this_format(text: str) -> bool:
    return _HEADER.search(text) is not None


def read(text: str) -> StationFile:
    """Parse the file. In this format a bad row means damage, so it refuses the whole file."""
    lines = io.StringIO(text, newline=None).readlines()
    # A spreadsheet may have a title above its header.
    header_index = next(index for index, line in enumerate(lines) if is_this_format(line))
    delimiter = max(",;\t", key=lines[header_index].count)
    rows = csv.reader(lines[header_index:], delimiter=delimiter, strict=True, skipinitialspace=True)
    result = StationFile("station CSV")
    seen = set()
    try:
        header = _read_header(next(rows), result)
        for cells in rows:
            if not any(cell.strip() for cell in cells):
                continue
            station = _build_station(_row_by_name(header, cells, decimal_commas=delimiter != ","))
            if station in seen:
                result.skip(station.call_sign, "an exact repeat of another row")
            else:
                seen.add(station)
                result.stations.append(station)
    except (RecordError, csv.Error) as error:
        line = header_index + rows.line_num
        is_cut_off = line == len(lines) and not lines[-1].endswith("\n")
        remedy = (
            "The file looks cut off: fetch it again."
            if is_cut_off
            else "Correct it and load again."
        )
        raise FileError(f"Line {line}: {error}. {remedy}") from None
    return result


def _read_header(cells: list[str], result: StationFile) -> list[str]:
    header = [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in cells]
    if missing := [name for name in COLUMNS if name not in header]:
        raise RecordError(f"the header of a station CSV lacks {', '.join(missing)}")
    if repeated := sorted({name for name in header if name and header.count(name) > 1}):
        raise RecordError(f"the header has {', '.join(repeated)} twice")
    if unknown := [name for name in header if name and name not in COLUMNS + _OPTIONAL_COLUMNS]:
        result.notes.append(f"Columns not read: {', '.join(unknown)}.")
    return header


def _row_by_name(header: list[str], cells: list[str], *, decimal_commas: bool) -> dict[str, str]:
    """Return a row's cells by column name, with decimal commas changed to points."""
    needed = max(index for index, name in enumerate(header) if name) + 1
    if len(cells) < needed or any(cell.strip() for cell in cells[len(header) :]):
        raise RecordError(f"it has {len(cells)} columns, and the header has {len(header)}")
    row = dict.fromkeys(_OPTIONAL_COLUMNS, "")
    row.update(zip(header, (cell.strip() for cell in cells), strict=False))
    # "1,000" is ambiguous. In a file that has decimal commas, so is "1.000".
    marks = ",." if "," in row["latitude"] + row["longitude"] else ","
    for name in _NUMBERS:
        grouped = re.fullmatch(rf"-?[1-9]\d?([{marks}])\d{{3}}", row[name])
        if grouped and name not in ("latitude", "longitude"):
            mark = "comma" if grouped[1] == "," else "point"
            raise RecordError(f"the {mark} in {name} “{row[name]}” may mark thousands or decimals")
        if decimal_commas:
            row[name] = row[name].replace(",", ".")
    return row


def _build_station(row: dict[str, str]) -> Station:
    pattern = _parse_pattern(row, "pattern")
    numbers = {name: parse_optional_number(row[name], name) for name in _OPTIONAL_NUMBERS}
    return validate_station(
        Station(
            call_sign=tidy_call_sign(row["call_sign"]),
            facility_id=parse_whole_number(row["facility_id"], "facility_id"),
            site_number=parse_whole_number(row["site_number"] or "1", "site_number"),
            country=row["country"].upper(),
            service=_parse_choice(Service, row, "service"),
            modulation=_parse_choice(Modulation, row, "modulation"),
            channel=parse_whole_number(row["channel"], "channel"),
            latitude=parse_number(row["latitude"], "latitude"),
            longitude=parse_number(row["longitude"], "longitude"),
            erp_kw=numbers["erp_kw"],
            rcamsl_m=numbers["rcamsl_m"],
            rcagl_m=numbers["rcagl_m"],
            haat_m=numbers["haat_m"],
            directional=bool(pattern),
            pattern=pattern,
            rotation_deg=parse_number(row["rotation_deg"] or "0", "rotation_deg"),
            elevation_pattern=_parse_pattern(row, "elevation_pattern"),
            electrical_tilt_deg=numbers["electrical_tilt_deg"],
            mechanical_tilt_deg=numbers["mechanical_tilt_deg"],
            mechanical_tilt_azimuth_deg=numbers["mechanical_tilt_azimuth_deg"],
            licensee=row["licensee"],
            community=row["community"],
        )
    )


def _parse_choice(choices: type[Choice], row: dict[str, str], name: str) -> Choice:
    try:
        return choices(re.sub(r"[\s-]+", "_", row[name].lower()))
    except ValueError:
        raise RecordError(f"{name} is “{row[name]}”, not one of {', '.join(choices)}") from None


def _parse_pattern(row: dict[str, str], name: str) -> Pattern:
    pairs = (pair.partition(":") for pair in row[name].split())
    description = f"an angle:field pair of {name}"
    points = (
        (parse_number(angle, description), parse_number(field, description))
        for angle, _, field in pairs
    )
    return build_pattern(points, azimuths=name == "pattern")
