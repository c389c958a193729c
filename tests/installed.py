"""The demo, from a wheel and from a git URL, far from the checkout. `make wheel` runs this."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.administrators import Administrator, eventually
from portal import __version__

CHECKOUT = Path(__file__).parents[1]


def test_the_demo_works_when_installed(tmp_path):
    def pip(*arguments):
        command = [tmp_path / "venv/bin/pip", "-q", "--disable-pip-version-check", *arguments]
        subprocess.run(command, check=True, cwd=tmp_path)

    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pip("wheel", "--no-deps", CHECKOUT)
    for number, source in enumerate((*tmp_path.glob("*.whl"), f"git+{CHECKOUT.as_uri()}")):
        pip("install", "--constraint", CHECKOUT / "constraints.txt", source)
        demo = Administrator(f"demo-{number}", tmp_path, PYTHONPATH="")
        command = [tmp_path / "venv/bin/tvws", "serve", "--demo", f"--port={demo.port}"]
        with subprocess.Popen(command, env=demo.environment, cwd=tmp_path) as server:
            try:
                eventually(demo.responds, "the demo", 180)
                eventually(lambda demo=demo: demo.api("status")["registrations"] == 7, "its peer")
                for route in (
                    "/",
                    "/channels/?lat=38.6&lon=-98.17",
                    "/accounts/login/",
                    "/api/v1/",
                ):
                    page = demo.http.get(route).raise_for_status().text
                    files = re.findall(r'"(/static/[^"]+)"', page)
                    assert any(each.endswith(".css") for each in files)
                    assert all(map(demo.responds, files))
            finally:
                server.terminate()
        pip("uninstall", "--yes", "tvws-portal")


def test_the_documented_upgrade_installs_new_code_of_the_same_version(tmp_path):
    upgrading = (CHECKOUT / "docs/deploying.md").read_text().partition("## Upgrading")[2]
    arguments = re.search(r"(?m)^/opt/tvws/bin/pip (.+)$", upgrading)[1].split()
    checkout = tmp_path / "checkout"
    shutil.copytree(CHECKOUT, checkout, ignore=shutil.ignore_patterns(".*", "tests"))
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)

    def install():
        # Without PYTHONPATH, pip and tvws can see only what is installed.
        options = {"env": os.environ | {"PYTHONPATH": ""}, "check": True}
        pip = [tmp_path / "venv/bin/pip", "-q", *arguments, "--no-deps"]
        subprocess.run(pip, cwd=checkout, **options)
        tvws = [tmp_path / "venv/bin/tvws", "--version"]
        return subprocess.run(tvws, capture_output=True, text=True, **options).stdout

    assert install() == f"{__version__}\n"
    with (checkout / "portal/cli.py").open("a") as source:
        source.write("print('new code')\n")
    assert install() == f"new code\n{__version__}\n"
