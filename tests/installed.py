"""The demo, from a wheel and from a git URL, far from the checkout. `make wheel` runs this."""

import re
import subprocess
import sys
from pathlib import Path

from benchmarks.administrators import Administrator, eventually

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
