"""Install the product from a wheel and from a git URL, and run its demo outside the checkout.

`make wheel` runs this. Its name keeps it out of `make test`, because it needs a package index.
"""

import os
import re
import shutil
import subprocess
import sys

from benchmarks.administrators import CHECKOUT, Administrator, eventually
from portal import __version__

ROUTES = ("/", "/channels/?lat=38.6&lon=-98.17", "/accounts/login/", "/api/v1/")


def check_demo(tvws, folder, name):
    """Run the demo with this ``tvws`` program, and fetch some pages and their static files."""
    demo = Administrator(name, folder, PYTHONPATH="")
    command = [tvws, "serve", "--demo", f"--port={demo.port}"]
    with subprocess.Popen(command, env=demo.environment, cwd=folder) as server:
        try:
            eventually(demo.responds, "the demo", 180)
            eventually(lambda: demo.api("status")["registrations"] == 7, "its peer")
            for route in ROUTES:
                page = demo.http.get(route).raise_for_status().text
                files = re.findall(r'"(/static/[^"]+)"', page)
                assert any(each.endswith(".css") for each in files)
                assert all(map(demo.responds, files))
        finally:
            server.terminate()


def test_the_demo_works_when_installed(tmp_path):
    def pip(*arguments):
        command = [tmp_path / "venv/bin/pip", "-q", "--disable-pip-version-check", *arguments]
        subprocess.run(command, check=True, cwd=tmp_path)

    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pip("wheel", "--no-deps", CHECKOUT)
    (wheel,) = tmp_path.glob("*.whl")
    for name, source in {"from-wheel": wheel, "from-git": f"git+{CHECKOUT.as_uri()}"}.items():
        # The demo imports only a small part of the libraries, so compiling them all is wasteful.
        pip("install", "--no-compile", "--constraint", CHECKOUT / "constraints.txt", source)
        check_demo(tmp_path / "venv/bin/tvws", tmp_path, name)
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
