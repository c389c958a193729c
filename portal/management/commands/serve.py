"""``tvws serve``: run the web server, the workers and the timers."""

from argparse import ArgumentParser
from typing import Any
from urllib.parse import urlsplit

from django.db import connection

from federation.peers.apply import reread_after_upgrade
from portal.management.base import TvwsCommand
from portal.server import supervisor
from portal.server.provisioning import prepare_database
from registrations.core.errors import InvalidError
from registrations.incumbents.selectors import current_dataset

_DEFAULT_PORT = 8000


class Command(TvwsCommand):
    help = "Runs the web server, the workers and the timers, until SIGTERM or Ctrl-C."
    needs_home = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--port", type=int, help="by default the port of the home's http URL, or 8000"
        )
        parser.add_argument("--host", default="127.0.0.1", help="loopback by default")
        parser.add_argument("--workers", type=int, default=1, help="the number of web processes")
        parser.add_argument(
            "--only",
            choices=("web", "jobs"),
            default="",
            help="run only the web server, or only the jobs",
        )
        parser.add_argument(
            "--demo",
            action="store_true",
            help="run two federated administrators, with made-up data",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        if options["workers"] < 1:
            raise InvalidError("--workers must be 1 or more.")
        if options["demo"]:
            self._serve_demo(options["host"], options["port"])
        else:
            self._serve(options["host"], options["port"], options["workers"], options["only"])

    def _serve_demo(self, host: str, port: int | None) -> None:
        # Importing the demo loads pyproj, which a real server's supervisor does not need.
        from portal.demo import launch

        self.print_lines("Preparing the demo…")
        servers = launch.prepare(host, _DEFAULT_PORT if port is None else port)
        supervisor.run(servers, lambda: self.print_lines(launch.welcome_message(servers)))

    def _serve(self, host: str, port: int | None, workers: int, only: str) -> None:
        identity = self.home.require_identity()
        if port is None:
            port = _default_port(identity.url)
        if only != "jobs":
            port = supervisor.free_port(host, port)
        environment = supervisor.environment_for(self.home)
        server = supervisor.Server(self.home, host, port, environment, workers, only)
        prepare_database(identity.code)
        reread_after_upgrade()
        if not current_dataset().station_count:
            self.print_lines(
                "No stations are loaded, so look-ups are refused until “tvws load” is run."
            )
        connection.close()
        activity = "running its jobs." if only == "jobs" else f"serving at {server.local_url}/"
        supervisor.run([server], lambda: self.print_lines(f"{identity.code} is {activity}"))


def _default_port(url: str) -> int:
    """Return an http URL's port. The port of an https URL belongs to the proxy in front of us."""
    address = urlsplit(url)
    if address.scheme == "http" and address.port:
        return address.port
    return _DEFAULT_PORT
