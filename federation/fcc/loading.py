"""Recognises files by their content, reads them all, and only then loads any."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from io import FileIO
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from django.conf import settings

from federation.fcc import lms, station_csv, terrain, tv_query
from federation.fcc.lms_tables import Dump, Opener
from federation.fcc.reading import FileError, StationFile, decode
from registrations.incumbents import services
from registrations.incumbents.services import Loaded, Progress, StationSet
from registrations.incumbents.terrain_store import TerrainFile

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_KNOWN = (
    "an LMS dump (zip or folder), TV Query text, a station CSV, "
    "or terrain (GeoTIFF, .hgt or zipped .hgt)"
)


@dataclass
class Batch:
    """What one load has read."""

    scratch: Path
    progress: Progress
    station_files: dict[str, StationFile] = field(default_factory=dict)
    terrain_files: list[TerrainFile] = field(default_factory=list)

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
            elif path.suffix.lower() == ".hgt":
                with path.open("rb") as stream:
                    self.terrain_files.append(terrain.read_hgt(path.name, stream, self.scratch))
            else:
                self._read_text(path, decode(start, whole=False))

    def read_tables(self, path: Path, tables: Sequence[Path]) -> None:
        with _naming(path):
            self._read_lms(path, {each.stem.lower(): partial(FileIO, each) for each in tables})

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
        for reader in (tv_query, station_csv):
            if reader.looks_like(start):
                self._add_stations(path, reader.read(decode(path.read_bytes())))
                return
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
            if not tables.keys().isdisjoint(lms.REQUIRED_TABLES):
                self._read_lms(path, tables)
            elif not tiles:
                raise FileError("This zip holds neither LMS tables nor .hgt tiles.")
            for name in tiles:
                with members[name]() as stream:
                    self.terrain_files.append(terrain.read_hgt(name, stream, self.scratch))

    def _read_lms(self, path: Path, tables: Mapping[str, Opener]) -> None:
        dump = Dump(tables, lambda table: self.progress(f"Reading {table}.dat", 0, 0))
        self._add_stations(path, lms.read(dump))

    def _add_stations(self, path: Path, file: StationFile) -> None:
        if not file.stations:
            why = "".join(f" Skipped {each.count:,}: {why}." for why, each in file.skipped.items())
            raise FileError(f"It holds no stations that can be used.{why}")
        if self.station_files:
            raise FileError(
                "A station file replaces all the stations, so load only one. "
                f"This would undo {next(iter(self.station_files))}."
            )
        self.station_files[path.resolve().name] = file


def load_files(paths: Sequence[Path], *, force: bool, progress: Progress) -> tuple[Batch, Loaded]:
    with TemporaryDirectory(prefix="loading-", dir=settings.TVWS_HOME) as scratch:
        batch = Batch(Path(scratch), progress)
        if tables := [path for path in paths if _is_table(path)]:
            batch.read_tables(tables[0].parent, tables)
        for path in dict.fromkeys(paths):
            if path not in tables:
                progress(f"Reading {path}", 0, 0)
                batch.read(path)
        sets = (StationSet(name, file.stations) for name, file in batch.station_files.items())
        loaded = services.load(
            next(sets, None), batch.terrain_files, force=force, progress=progress
        )
    return batch, loaded


def _is_table(path: Path) -> bool:
    return path.suffix.lower() == ".dat"


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise FileError(f"{path}: This zip is cut off or damaged. Fetch it again.") from None
    except (NotImplementedError, RuntimeError) as error:
        raise FileError(f"{path}: This zip cannot be opened: {error}. Unpack it first.") from None
    except OSError as error:
        raise FileError(f"{path}: {error.strerror or error}.") from None
