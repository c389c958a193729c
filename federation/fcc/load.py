"""Recognises files by their content, reads them all, and only then loads any."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from federation.fcc import runs
from federation.fcc.models import FeedSource, Run
from federation.fcc.readers import eas, lms, station_csv, terrain, tv_query, uls
from federation.fcc.readers.base import FileError, StationFile, decode
from federation.fcc.readers.eas import EquipmentFile
from federation.fcc.readers.lms_tables import Dump, Opener
from federation.fcc.readers.uls import LicenceFile
from federation.scratch import scratch_folder
from registrations.filings.services.scheduled import revise_after_imports
from registrations.incumbents.changes import FORCE, NO_CONSENT
from registrations.incumbents.licences import LicenceSet
from registrations.incumbents.models import Licence
from registrations.incumbents.services import Progress, StationSet
from registrations.incumbents.terrain_store import TerrainFile

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_KNOWN = (
    "an LMS dump (zip or folder), TV Query text, a station CSV, a ULS zip, "
    "EAS authorizations (JSON or XML), or terrain (GeoTIFF, or .hgt bare, zipped or gzipped)"
)


@dataclass
class LoadBatch:
    """What one load has read."""

    scratch: Path
    progress: Progress
    station_files: dict[str, StationFile] = field(default_factory=dict)
    terrain_files: list[TerrainFile] = field(default_factory=list)
    licence_files: list[tuple[str, LicenceFile]] = field(default_factory=list)
    equipment_files: list[tuple[str, EquipmentFile]] = field(default_factory=list)

    @property
    def sources(self) -> set[FeedSource]:
        files = {
            FeedSource.EAS: self.equipment_files,
            FeedSource.LMS: self.station_files,
            FeedSource.ULS: self.licence_files,
            FeedSource.TERRAIN: self.terrain_files,
        }
        return {source for source, its_files in files.items() if its_files}

    def apply(self, *, force: bool) -> list[Run]:
        consent, done = FORCE if force else NO_CONSENT, []
        for name, devices in self.equipment_files:
            run = Run(source=FeedSource.EAS, feed="eas", name=name, remarks=devices.remarks)
            done.append(runs.apply_equipment(run, devices.authorizations))
        # A day's changes go on top of the week's list.
        for name, file in sorted(self.licence_files, key=lambda pair: not pair[1].weekly):
            run = Run(source=FeedSource.ULS, feed=file.weekly, name=name, remarks=file.remarks)
            given = LicenceSet(name, file.replaces, file.licences)
            done.append(runs.apply_licences(run, given, consent))
        for name, listed in self.station_files.items():
            run = Run(source=FeedSource.LMS, feed="lms", name=name, remarks=listed.remarks)
            stations = StationSet(name, listed.stations)
            done += runs.apply_stations(run, stations, self.terrain_files, consent, self.progress)
        if not self.station_files:
            done += runs.apply_terrain(self.terrain_files, self.progress)
        revise_after_imports()
        return done

    def read(self, path: Path) -> None:
        if path.is_dir():
            self._read_folder(path)
            return
        with _naming(path):
            with path.open("rb") as stream:
                start = stream.read(1 << 16)
            if not start.strip():
                raise FileError("It is empty.")
            if start.startswith(b"PK"):
                self._read_zip(path)
            elif start.startswith(_TIFF_MARKS):
                self.terrain_files.append(terrain.read_geotiff(path, self.scratch))
            elif path.name.lower().endswith((".hgt", ".hgt.gz")):
                with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as stream:
                    self.terrain_files.append(terrain.read_hgt(path.name, stream, self.scratch))
            else:
                self._read_text(path, decode(start, whole=False))

    def read_tables(self, path: Path, tables: Sequence[Path]) -> None:
        with _naming(path):
            self._read_dump(path, {each.stem.lower(): partial(_opened, each) for each in tables})

    def _read_folder(self, path: Path) -> None:
        files = sorted(each for each in path.iterdir() if not each.name.startswith("."))
        if tables := [each for each in files if _is_table(each)]:
            self.read_tables(path, tables)
        elif not files:
            raise FileError(f"{path}: The folder is empty.")
        else:
            for each in files:
                self.read(each)

    def _read_text(self, path: Path, start: str) -> None:
        if eas.looks_like(start):
            self.equipment_files.append((path.name, eas.read(decode(path.read_bytes()))))
            return
        for reader in (tv_query, station_csv):
            if reader.looks_like(start):
                self._add_stations(path, reader.read(decode(path.read_bytes())))
                return
        if re.search(r"(?i)<(!doctype )?html", start):
            raise FileError("It is a web page, perhaps a server's refusal. Fetch the file again.")
        raise FileError(f"It is not a kind of file that can be loaded: {_KNOWN}.")

    def _read_zip(self, path: Path) -> None:
        with zipfile.ZipFile(path) as archive:
            members = {
                name: partial(archive.open, info)
                for info in archive.infolist()
                if not (name := PurePosixPath(info.filename).name).startswith(".")
            }
            tiles = [name for name in members if name.lower().endswith(".hgt")]
            tables = {n.lower().removesuffix(".dat"): opener for n, opener in members.items()}
            if not tables.keys().isdisjoint((*lms.REQUIRED_TABLES, "hd")):
                self._read_dump(path, tables)
            elif not tiles:
                raise FileError("This zip holds neither LMS tables, ULS's HD.dat nor .hgt tiles.")
            for name in tiles:
                with members[name]() as stream:
                    self.terrain_files.append(terrain.read_hgt(name, stream, self.scratch))

    def _read_dump(self, path: Path, tables: Mapping[str, Opener]) -> None:
        def on_table(table: str) -> None:
            self.progress(f"Reading {table}.dat", 0, 0)

        if "hd" in tables:
            name, known = path.resolve().name, set(Licence.objects.values_list("key", flat=True))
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
    with scratch_folder() as scratch:
        yield LoadBatch(scratch, progress)


def load_files(paths: Sequence[Path], *, force: bool, progress: Progress) -> list[Run]:
    """One file that cannot be read refuses them all. One that is held does not hold the others."""
    with new_batch(progress) as batch:
        try:
            if tables := [path for path in paths if _is_table(path)]:
                batch.read_tables(tables[0].parent, tables)
            for path in dict.fromkeys(paths):
                if path not in tables:
                    progress(f"Reading {path}", 0, 0)
                    batch.read(path)
        except FileError as error:
            runs.fail(Run(name=", ".join(path.name for path in paths)), error)
            raise
        return batch.apply(force=force)


def _opened(path: Path) -> IO[bytes]:
    return path.open("rb")


def _is_table(path: Path) -> bool:
    return path.suffix.lower() == ".dat"


@contextmanager
def _naming(path: Path) -> Iterator[None]:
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
