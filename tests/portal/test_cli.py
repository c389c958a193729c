import os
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


def test_the_overview_lists_the_commands():
    overview = run_tvws("--help").stdout
    assert overview.startswith("usage: tvws COMMAND")
    assert "\n  serve " in overview
