"""Load files of any supported format.

Each file is recognised by its content. All the files of a load are read before any is applied, so
one damaged file changes nothing.
"""

import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from federation.fcc import runs
from federation.fcc.models import FeedSource, Run
from federation.fcc.readers import (
    eas,
    lms,
    station_csv,
    terrain,
    tv_query,
    uls,
    wavedb_licences,
    wavedb_rows,
    wavedb_stations,
)
from federation.fcc.readers.base import FileError, StationFile, decode
from federation.fcc.readers.eas import EquipmentFile
from federation.fcc.readers.lms_tables import Dump, Opener
from federation.fcc.readers.uls import LicenceFile
from federation.fcc.readers.wavedb_licences import LicenseeFile
from federation.scratch import scratch_folder
from registrations.filings.services.scheduled import revise_after_imports
from registrations.incumbents.changes import FORCE, NO_CONSENT
from registrations.incumbents.licences import LicenceSet
from registrations.incumbents.models import Licence
from registrations.incumbents.services import Progress, StationSet
from registrations.incumbents.terrain_store import TerrainFile

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NOTES = re.compile(r"(readme|licen[sc]e)(\.\w+)?", re.IGNORECASE)
_WAVEDB_REGISTRATIONS = re.compile(
    r"((mvpd|tv)_receive_site|licensed_low_power_auxiliary_station|temporary_bas_link"
    r"|fixed_white_space_device|medical_telemetry_service)(_archive)?\.csv"
)
_SUPPORTED_FORMATS = (
    "an LMS dump (zip or folder), TV Query text, a station CSV, a ULS zip, "
    "WaveDB's stations, links or base stations, "
    "EAS authorizations (JSON or XML), or terrain (GeoTIFF, or .hgt bare, zipped or gzipped)"
)


@dataclass
class LoadBatch:
    """The parsed files of one load. Call `read` for each file, and then `apply`."""

    scratch: Path
    progress: Progress
    station_files: dict[str, StationFile] = field(default_factory=dict)
    terrain_files: list[TerrainFile] = field(default_factory=list)
    licence_files: list[tuple[str, LicenceFile]] = field(default_factory=list)
    equipment_files: list[tuple[str, EquipmentFile]] = field(default_factory=list)
    licensee_files: list[tuple[str, LicenseeFile]] = field(default_factory=list)

    @property
    def feeds(self) -> list[str]:
        """Return the feed that each file is a whole issue of, or "" for a file that is none."""
        return [
            *("eas" for _ in self.equipment_files),
            *("lms" for _ in self.station_files),
            *(file.feed for _, file in self.licence_files),
            *("" for _ in (*self.terrain_files, *self.licensee_files)),
        ]

    def apply(self, *, force: bool) -> list[Run]:
        """Apply every file that was read, and return the runs. With `force`, none is held."""
        consent = FORCE if force else NO_CONSENT
        done = []
        for name, devices in self.equipment_files:
            run = Run(source=FeedSource.EAS, feed="eas", name=name, remarks=devices.remarks)
            done.append(runs.apply_equipment(run, devices.authorizations))
        # Weekly files come first, so that a day's changes are applied on top of them.
        for name, file in sorted(self.licence_files, key=lambda pair: not pair[1].replaces):
            source = FeedSource.ULS if file.format == "ULS" else FeedSource.WAVEDB
            run = Run(source=source, feed=file.feed, name=name, remarks=file.remarks)
            licences = LicenceSet(name, file.replaces, file.licences)
            done.append(runs.apply_licences(run, licences, consent))
        for name, licensees in self.licensee_files:
            run = Run(source=FeedSource.WAVEDB, name=name, remarks=licensees.remarks)
            done.append(runs.apply_licensees(run, licensees.blocks, consent))
        for name, station_file in self.station_files.items():
            run = Run(source=FeedSource.LMS, feed="lms", name=name, remarks=station_file.remarks)
            stations = StationSet(name, station_file.stations, station_file.guests)
            done += runs.apply_stations(run, stations, self.terrain_files, consent, self.progress)
        if not self.station_files:
            done += runs.apply_terrain(self.terrain_files, self.progress)
        revise_after_imports()
        return done

    def read(self, path: Path) -> None:
        """Parse a file or a folder into the batch. Raise `FileError` if it cannot be used."""
        if path.is_dir():
            self._read_folder(path)
            return
        with _as_file_error(path):
            with path.open("rb") as stream:
                start = stream.read(1 << 16)
            if not start.strip():
                raise FileError("It is empty.")
            if start.startswith(b"PK"):
                self._read_zip(path)
            elif start.startswith(_TIFF_SIGNATURES):
                self.terrain_files.append(terrain.read_geotiff(path, self.scratch))
            elif path.name.lower().endswith((".hgt", ".hgt.gz")):
                is_gzipped = path.suffix.lower() == ".gz"
                with gzip.open(path) if is_gzipped else path.open("rb") as stream:
                    self.terrain_files.append(terrain.read_hgt(path.name, stream, self.scratch))
            else:
                self._read_text(path, decode(start, whole=False))

    def read_together(self, paths: Sequence[Path]) -> None:
        """Parse several files. Any that are single tables of a dump are read as one dump."""
        tables = [path for path in paths if _is_dump_table(path)]
        if tables:
            folder = tables[0].parent
            with _as_file_error(folder), ExitStack() as archives:
                openers: dict[str, Opener] = {}
                for table in tables:
                    openers |= _table_opener(table, archives)
                self._read_dump(folder, openers)
        for path in dict.fromkeys(paths):
            if path not in tables:
                self.progress(f"Reading {path}", 0, 0)
                self.read(path)

    def _read_folder(self, path: Path) -> None:
        files = sorted(each for each in path.iterdir() if not each.name.startswith("."))
        if not files:
            raise FileError(f"{path}: The folder is empty.")
        # An unpacked dump comes with other files, which are of no use here.
        unpacked = [each for each in files if each.suffix.lower() == ".dat"]
        passed_over = [each for each in files if _WAVEDB_REGISTRATIONS.fullmatch(each.name)]
        if passed_over:
            names = ", ".join(each.name for each in passed_over)
            self.progress(f"Passing over another administrator's registrations: {names}", 0, 0)
        data_files = [
            each for each in files if not (each in passed_over or _NOTES.fullmatch(each.name))
        ]
        self.read_together(unpacked or data_files or files)

    def _read_text(self, path: Path, start: str) -> None:
        if eas.is_this_format(start):
            self.equipment_files.append((path.name, eas.read(_text_of(path))))
            return
        if wavedb_licences.has_sites(start):
            self.licence_files.append((path.name, wavedb_licences.read_sites(_text_of(path))))
            return
        if wavedb_licences.has_licensees(start):
            self.licensee_files.append((path.name, wavedb_licences.read_licensees(_text_of(path))))
            return
        if _WAVEDB_REGISTRATIONS.fullmatch(path.name):
            raise FileError("It holds another administrator's registrations, which are not loaded.")
        if wavedb_rows.has_its_columns(start) and not wavedb_stations.is_this_format(start):
            raise FileError(
                "It looks like WaveDB's export, but its first line is not the header of the "
                "stations, links or base stations, between commas. Load it as it was published."
            )
        for reader in (wavedb_stations, tv_query, station_csv):
            if reader.is_this_format(start):
                self._add_stations(path, reader.read(_text_of(path)))
                return
        if re.search(r"(?i)<(!doctype )?html", start):
            raise FileError("It is a web page, perhaps a server's refusal. Fetch the file again.")
        raise FileError(f"It is not a kind of file that can be loaded: {_SUPPORTED_FORMATS}.")

    def _read_zip(self, path: Path) -> None:
        with zipfile.ZipFile(path) as archive:
            members = _members(archive)
            tiles = [name for name in members if name.lower().endswith(".hgt")]
            tables = _tables_among(members)
            if not tables.keys().isdisjoint((*lms.REQUIRED_TABLES, uls.HEADER_TABLE)):
                self._read_dump(path, tables)
            elif not tiles:
                raise FileError("This zip holds neither LMS tables, ULS's HD.dat nor .hgt tiles.")
            for name in tiles:
                with members[name]() as stream:
                    self.terrain_files.append(terrain.read_hgt(name, stream, self.scratch))

    def _read_dump(self, path: Path, tables: Mapping[str, Opener]) -> None:
        def on_table(table: str) -> None:
            self.progress(f"Reading {table}.dat", 0, 0)

        if uls.HEADER_TABLE in tables:
            name = path.resolve().name
            known = set(Licence.objects.values_list("key", flat=True))
            known.update(each.key for _, file in self.licence_files for each in file.licences)
            self.licence_files.append((name, uls.read(name, tables, known, on_table)))
        else:
            self._add_stations(path, lms.read(Dump(tables, on_table)))

    def _add_stations(self, path: Path, file: StationFile) -> None:
        if not file.stations:
            raise FileError(" ".join(["It holds no stations that can be used.", *file.remarks]))
        if self.station_files:
            raise FileError(
                "A station file replaces all the stations, so load only one. "
                f"This would undo {next(iter(self.station_files))}."
            )
        self.station_files[path.resolve().name] = file


@contextmanager
def new_batch(progress: Progress) -> Iterator[LoadBatch]:
    """Yield an empty batch, whose temporary folder is deleted afterwards."""
    with scratch_folder() as scratch:
        yield LoadBatch(scratch, progress)


def load_files(paths: Sequence[Path], *, force: bool, progress: Progress) -> list[Run]:
    """Read and apply the files, and return the runs.

    If any file cannot be read, none is applied. A file that is held does not hold the others.
    """
    with new_batch(progress) as batch:
        try:
            batch.read_together(paths)
        except FileError as error:
            runs.record_failure(Run(name=", ".join(path.name for path in paths)), error)
            raise
        return batch.apply(force=force)


def read_stations(path: Path, progress: Progress) -> StationFile:
    """Return the stations in a file or a folder, and change nothing."""
    with new_batch(progress) as batch:
        batch.read(path)
    if not batch.station_files:
        raise FileError(f"{path}: It is not a list of stations.")
    (file,) = batch.station_files.values()
    return file


def _is_dump_table(path: Path) -> bool:
    """Return whether the file is one table of a dump: unpacked, or in a zip of its own."""
    if path.suffix.lower() == ".dat":
        return True
    with (
        suppress(OSError, zipfile.BadZipFile, NotImplementedError),
        zipfile.ZipFile(path) as archive,
    ):
        names = [name.lower() for name in _members(archive)]
        # A ULS zip that has only its table of licences is a dump by itself.
        is_uls_dump = names == [f"{uls.HEADER_TABLE}.dat"]
        return len(names) == 1 and names[0].endswith(".dat") and not is_uls_dump
    return False


def _table_opener(path: Path, archives: ExitStack) -> dict[str, Opener]:
    """Return the name of the one table in the file, with the function that opens it."""
    if path.suffix.lower() == ".dat":
        return {path.stem.lower(): partial(_open_binary, path)}
    return _tables_among(_members(archives.enter_context(zipfile.ZipFile(path))))


def _text_of(path: Path) -> str:
    return decode(path.read_bytes())


def _open_binary(path: Path) -> IO[bytes]:
    return path.open("rb")


def _members(archive: zipfile.ZipFile) -> dict[str, Opener]:
    """Return a function that opens each visible file of the zip, by the file's name."""
    members: dict[str, Opener] = {}
    for info in archive.infolist():
        name = PurePosixPath(info.filename).name
        if not (name.startswith(".") or info.is_dir()):
            members[name] = partial(archive.open, info)
    return members


def _tables_among(members: Mapping[str, Opener]) -> dict[str, Opener]:
    return {name.lower().removesuffix(".dat"): opener for name, opener in members.items()}


@contextmanager
def _as_file_error(path: Path) -> Iterator[None]:
    """Turn any failure to read a file into a `FileError` that begins with the file's path."""
    try:
        yield
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError):
        raise FileError(f"{path}: This archive is cut off or damaged. Fetch it again.") from None
    except (NotImplementedError, RuntimeError) as error:
        raise FileError(f"{path}: This zip cannot be opened: {error}. Unpack it first.") from None
    except OSError as error:
        raise FileError(f"{path}: {error.strerror or error}.") from None
