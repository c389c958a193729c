"""Room in the home for the files of a load or a pull, which may be gigabytes."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings

_PREFIX = "loading-"
_ABANDONED_SECONDS = 24 * 3600


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Also clears away what a killed one left."""
    for folder in Path(settings.TVWS_HOME).glob(f"{_PREFIX}*"):
        made = folder.name.split("-")[1]
        if made.isdecimal() and time.time() - int(made) > _ABANDONED_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)
    with TemporaryDirectory(
        prefix=f"{_PREFIX}{int(time.time())}-", dir=settings.TVWS_HOME
    ) as scratch:
        yield Path(scratch)
