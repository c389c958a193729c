"""Temporary folders for a load or a pull. They are in the home, since files may be gigabytes."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings

_PREFIX = "loading-"
_ABANDONED_AFTER_SECONDS = 24 * 3600


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield an empty folder, and delete it afterwards."""
    _delete_abandoned_folders()
    prefix = f"{_PREFIX}{int(time.time())}-"
    with TemporaryDirectory(prefix=prefix, dir=settings.TVWS_HOME) as folder:
        yield Path(folder)


def _delete_abandoned_folders() -> None:
    """Delete the folders that killed processes left. Each name says when the folder was made."""
    for folder in Path(settings.TVWS_HOME).glob(f"{_PREFIX}*"):
        created = folder.name.split("-")[1]
        if created.isdecimal() and time.time() - int(created) > _ABANDONED_AFTER_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)
