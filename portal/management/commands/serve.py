from argparse import ArgumentParser
from typing import Any
from urllib.parse import urlsplit

from django.db import connection

from federation.peers.apply import reread_after_upgrade
from portal.demo import launch
from portal.management.base import TvwsCommand
from portal.server import supervisor
from portal.server.provisioning import prepare_database, required_identity
from registrations.core.errors import InvalidError
from registrations.incumbents.selectors import current_dataset

_DEFAULT_PORT = 8000


class Command(TvwsCommand):
    help = "Runs the web server, the workers and the timers, until SIGTERM or Ctrl-C."
    needs_home = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, help="by default that of an http URL, else 8000")
        parser.add_argument("--host", default="127.0.0.1", help="loopback by default")
        parser.add_argument("--workers", type=int, default=1, help="web processes")
        parser.add_argument(
            "--only", choices=("web", "jobs"), default="", help="for running the two apart"
        )
        parser.add_argument(
            "--demo", action="store_true", help="two federated administrators, with made-up data"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        host, port = options["host"], options["port"]
        if options["workers"] < 1:
            raise InvalidError("--workers must be 1 or more.")
        if options["demo"]:
            self.say("Preparing the demo…")
            servers = launch.prepare(host, _DEFAULT_PORT if port is None else port)
            supervisor.run(servers, lambda: self.say(launch.welcome(servers)))
            return

        identity = required_identity(self.home)
        address = urlsplit(identity.url)
        if port is None:
            port = (address.scheme == "http" and address.port) or _DEFAULT_PORT
        only, environment = options["only"], supervisor.environment_for(self.home)
        port = port if only == "jobs" else supervisor.free_port(host, port)
        server = supervisor.Server(self.home, host, port, environment, options["workers"], only)
        prepare_database(identity.code)
        reread_after_upgrade()
        if not current_dataset().station_count:
            self.say("No stations are loaded, so look-ups are refused until “tvws load” is run.")
        connection.close()
        doing = "running its jobs." if only == "jobs" else f"serving at {server.local_url}/"
        supervisor.run([server], lambda: self.say(f"{identity.code} is {doing}"))
