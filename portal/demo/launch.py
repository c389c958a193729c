"""Prepares the demo's two homes and servers, and writes its welcome message."""

import os
import subprocess
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from django.utils import timezone

from portal.demo import world
from portal.home import Home, Identity
from portal.server import supervisor
from portal.server.provisioning import create_keys
from portal.server.supervisor import Server
from protection.editions import DEFAULT_EDITION
from registrations.core.errors import RefusalError
from registrations.organisations.models import Role

FIRST = Identity("ALFA", "Alfa Spectrum (demo)", "", DEFAULT_EDITION.name, demo=True)
SECOND = Identity("BRAV", "Bravo Spectrum (demo)", "", DEFAULT_EDITION.name, demo=True)
PASSWORD = "fictional-demo"
# The visitor is invited to register a cable receive site here, where one is eligible.
SAMPLE_SITE = world.near_town(120, 60)
# The demo needs no other service, and must never write made-up records to a real one.
_OTHER_SERVICES = ("DATABASE_URL", "REDIS_URL", "EMAIL_URL")
# In a container, Celery's warning about root would push the log-ins off the screen.
_NO_ROOT_WARNING = {"PYTHONWARNINGS": "ignore:You're running the worker with superuser"}


def email_of(role: Role) -> str:
    return f"{role}@demo.example"


def prepare(host: str, port: int) -> list[Server]:
    """Create and fill both homes, and return their servers. The second takes any free port."""
    if host != "127.0.0.1":
        raise RefusalError(
            "The demo's passwords and mail are public, so it serves on loopback only."
        )
    first = _demo_home()
    second = Home(first.path / "peer")
    servers = []
    for home, identity, wanted_port in ((first, FIRST, port), (second, SECOND, 0)):
        environment = supervisor.environment_for(home, without=_OTHER_SERVICES) | _NO_ROOT_WARNING
        server = Server(home, host, supervisor.free_port(host, wanted_port), environment)
        home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        designated = str(timezone.now().date().replace(month=1, day=1))
        home.write_identity(replace(identity, url=server.local_url, designated=designated))
        create_keys(home)
        servers.append(server)
    _fill_homes(*servers)
    return servers


def _fill_homes(first: Server, second: Server) -> None:
    """Fill each home in a process of its own, because Django's settings belong to one home."""
    processes = [
        subprocess.Popen(
            supervisor.python_command("portal", "filldemo", str(peer.home.path)),
            env=_with_default_settings(server.environment),
        )
        for server, peer in ((first, second), (second, first))
    ]
    exit_codes = [process.wait() for process in processes]
    if any(exit_codes):
        raise RefusalError(
            f"The demo could not be prepared. Delete {first.home.path} and try again."
        )


def _with_default_settings(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the environment without any TVWS_* setting except the home.

    The sample records depend on the defaults: the sample comment, for example, needs a comment
    period. The demo's servers do get the settings.
    """
    return {
        name: value
        for name, value in environment.items()
        if name == "TVWS_HOME" or not name.startswith("TVWS_")
    }


def _demo_home() -> Home:
    """Return the first administrator's home. Raise if it holds anything other than a demo."""
    if os.environ.get("TVWS_HOME"):
        home = Home.from_environment()
    else:
        home = Home(Path.home() / ".tvws-demo")
    identity = home.identity()
    is_demo = identity is not None and identity.demo
    if not is_demo and any(home.path.glob("*")):
        raise RefusalError(
            f"{home.path} is neither empty nor a demo. Set TVWS_HOME to an empty folder."
        )
    return home


def welcome_message(servers: list[Server]) -> str:
    first, second = (server.local_url for server in servers)
    accounts = "\n".join(f"  {role.label:<15}{email_of(role):<29}{PASSWORD}" for role in Role)
    return f"""
The demo is running. Its stations, terrain and registrations are fictional.

  {FIRST.name:<23}{first}/
  {SECOND.name:<23}{second}/
  {"Mail sent by ALFA":<23}{first}/demo/mail/

Sign in at either:

{accounts}

Try it: at one, register a cable receive site at {SAMPLE_SITE.latitude}, {SAMPLE_SITE.longitude} \
for DEMO1.
Then look up that place at the other: channel {world.TOWN_CHANNELS[0]} is closed.
Ctrl-C stops both."""
