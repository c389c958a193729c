"""Install the product from a wheel and from a git URL, and run its demo outside the checkout.

`make wheel` runs this. Its name keeps it out of `make test`, because it needs a package index.
"""

import re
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
        tvws = tmp_path / "venv/bin/tvws"
        assert __version__ in subprocess.check_output([tvws, "--version"], cwd=tmp_path, text=True)
        check_demo(tvws, tmp_path, name)
        pip("uninstall", "--yes", "tvws-portal")
