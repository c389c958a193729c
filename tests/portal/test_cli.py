import os
import re
import subprocess
import sys

import pytest

from portal import __version__


def run_tvws(*arguments, **environment):
    command = [sys.executable, "-m", "portal", *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


@pytest.mark.parametrize("arguments", ["--version", "version", "peer --version"])
def test_the_version_is_the_products_and_needs_no_home_or_settings(tmp_path, arguments):
    home = tmp_path / "absent"
    result = run_tvws(*arguments.split(), TVWS_HOME=str(home), DATABASE_URL="not a URL")
    assert result.returncode == 0
    assert result.stdout == f"{__version__}\n"
    assert not home.exists()


# The rule engine needs these, so any command that reads records imports them.
ENGINE_LIBRARIES = {"numpy", "shapely", "tzfpy"}
SLOW_LIBRARIES = {
    "celery",
    "holidays",
    "httpx",
    "icalendar",
    "joserfc",
    "kombu",
    "lxml",
    "openpyxl",
    "phonenumbers",
    "pyproj",
    "python_calamine",
    "rasterio",
    "signxml",
    "zipcodes",
}


def imported_packages(result):
    """Return the top-level packages in the log that PYTHONPROFILEIMPORTTIME writes."""
    return set(re.findall(r"(?m)^import time:.*\| +(\w+)", result.stderr))


def test_the_overview_does_not_import_django():
    result = run_tvws("--help", PYTHONPROFILEIMPORTTIME="1")
    assert "usage: tvws" in result.stdout
    assert "portal" in imported_packages(result)
    assert "django" not in imported_packages(result)


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ("adduser", SLOW_LIBRARIES | ENGINE_LIBRARIES),
        ("peer", SLOW_LIBRARIES),
    ],
    ids=["adduser", "peer"],
)
def test_a_small_command_imports_no_slow_library(tmp_path, command, unwanted):
    # Showing its help sets Django up and imports the command, and needs no database.
    result = run_tvws(command, "--help", TVWS_HOME=str(tmp_path), PYTHONPROFILEIMPORTTIME="1")
    assert f"usage: tvws {command}" in result.stdout
    assert "registrations" in imported_packages(result)
    assert imported_packages(result) & unwanted == set()
