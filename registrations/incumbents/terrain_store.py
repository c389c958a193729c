"""Store terrain in the home as numpy files, named by their hash and memory-mapped on first use."""

import hashlib
import os
import shutil
from collections.abc import Iterable
from dataclasses import asdict
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from django.conf import settings

from protection.errors import MissingDataError
from protection.terrain import Elevations, Grid, Terrain, Tile
from registrations.incumbents.selectors import current_dataset

# An item of `Dataset.terrain`: {"id", "name", "grid"}.
Listing = dict[str, Any]


class TerrainFile(NamedTuple):
    """A ``.npy`` file of 16-bit heights in metres, which is waiting to be stored."""

    name: str
    grid: Grid
    path: Path
    # This many impossible heights were made voids.
    spikes: int = 0


def folder() -> Path:
    return Path(settings.TVWS_HOME) / "terrain"


def store(file: TerrainFile) -> Listing:
    """Move the file into the home, and return its listing."""
    with file.path.open("rb") as stream:
        tile_id = hashlib.file_digest(stream, "sha256").hexdigest()
        os.fsync(stream.fileno())
    folder().mkdir(exist_ok=True)
    shutil.move(file.path, folder() / f"{tile_id}.npy")
    return {"id": tile_id, "name": file.name, "grid": asdict(file.grid)}


def terrain_of(listings: Iterable[Listing]) -> Terrain:
    """Return the terrain of these listings. No file is opened until its heights are needed."""
    return Terrain(
        Tile(
            each["id"],
            Grid(**each["grid"]),
            partial(_map_into_memory, folder() / f"{each['id']}.npy"),
        )
        for each in listings
    )


def current_terrain() -> Terrain:
    return terrain_of(current_dataset().terrain)


def missing_files(listings: Iterable[Listing]) -> list[str]:
    """Return the names of the listed files that are not in the home."""
    return [each["name"] for each in listings if not (folder() / f"{each['id']}.npy").is_file()]


def keep_only(listings: Iterable[Listing]) -> None:
    """Delete every stored terrain file that is not among these listings."""
    wanted = {each["id"] for each in listings}
    for path in folder().glob("*.npy"):
        if path.stem not in wanted:
            path.unlink()


# The cache is limited because each mapping keeps a file open, and there may be thousands of tiles.
@lru_cache(maxsize=128)
def _map_into_memory(path: Path) -> Elevations:
    try:
        return np.asarray(np.load(path, mmap_mode="r"))
    except (OSError, ValueError, EOFError):
        raise MissingDataError(
            "A terrain file of this database is missing or damaged. "
            "The administrator must load the terrain again with “tvws load”."
        ) from None
