"""Several administrators in one process, each with a home and a database of its own.

Inside ``with administrator:`` this process is that one. Its requests to a peer go through the real
client and the peer's real views, with no socket between them.
"""

import shutil
from contextlib import ExitStack
from itertools import permutations
from unittest import mock

import httpx
from django.core.management import call_command
from django.db import connections
from django.test import Client, override_settings

from benchmarks import services
from federation.errors import PeerError
from federation.peers.services import add_peer, peers_to_sync
from federation.sync import sync
from portal.home import Home, Identity
from portal.server.provisioning import card_of, create_keys
from registrations.accounts.users import add_user
from registrations.journal import services as journal
from registrations.journal.models import Chain, State
from registrations.replication import TYPES
from tests.support import world
from tests.support.answers import faults
from tests.support.fcc_files import load

ROLES = ("registrant", "administrator", "commission")


class SqliteStore:
    def __init__(self, home, stack, like):
        self.path = home.database
        options = {"transaction_mode": "IMMEDIATE", "init_command": "PRAGMA synchronous=OFF"}
        self.settings = {"NAME": self.path, "OPTIONS": options}

    def copy(self):
        return self.path.read_bytes()

    def put_back(self, copy):
        self.path.write_bytes(copy)


class PostgresqlStore:
    def __init__(self, home, stack, like):
        self.stack = stack
        self.name = stack.enter_context(services.new_database(like.name if like else "template1"))
        self.settings = {"NAME": self.name}

    def copy(self):
        return self.stack.enter_context(services.new_database(self.name))

    def put_back(self, copy):
        services.create(self.name, copy)


class Administrator:
    def __init__(self, code, path, stack, like=None, port=8000):
        self.code, self.home, self.url = code, Home(path), f"http://127.0.0.1:{port}"
        self.up, self.edition, self._outer = True, "2010", []
        usual = connections["default"]
        store = SqliteStore if usual.vendor == "sqlite" else PostgresqlStore
        self.store = store(self.home, stack, like)
        self.connection = type(usual)(usual.settings_dict | self.store.settings)
        stack.callback(self.connection.close)

    def __enter__(self):
        identity = self.home.identity()
        settings = override_settings(
            TVWS_HOME=self.home.path,
            TVWS_CODE=self.code,
            TVWS_URL=identity.url,
            TVWS_EDITION=self.edition,
            TVWS_DESIGNATED=identity.designated,
            TVWS_MOVED=identity.moved,
        )
        settings.enable()
        self._outer.append((settings, connections["default"]))
        connections["default"] = self.connection
        return self

    def __exit__(self, *_):
        settings, connections["default"] = self._outer.pop()
        settings.disable()

    def settle(self):
        create_keys(self.home)
        identity = Identity(
            self.code, f"{self.code} Data", self.url, "2010", designated="2026-06-01"
        )
        self.home.write_identity(identity)

    def back_up(self):
        self.connection.close()
        return self.store.copy()

    def restore(self, backup):
        """As by copying the file back, so that it does not know."""
        self.connection.close()
        self.store.put_back(backup)
        with self, journal.locked() as state:
            # A real process would have been restarted, and so have built its index again.
            journal.invalidate_indexes(state)

    def sync(self):
        """Gives the errors."""
        errors = []
        with self:
            for peer in peers_to_sync():
                try:
                    sync(peer)
                except PeerError as error:
                    errors.append(error)
        return errors


def blank(folder, stack):
    """A migrated home with the small world's data, to be copied."""
    administrator = Administrator("NONE", folder / "home", stack)
    administrator.settle()
    (folder / "stations.csv").write_text(world.STATION_CSV)
    with administrator:
        call_command("migrate", verbosity=0, skip_checks=True)
        load(folder / "stations.csv", world.write_geotiff(folder / "plain.tif"))
        State.objects.all().delete()
    administrator.connection.close()
    shutil.rmtree(administrator.home.path / "keys")
    return administrator


class Network:
    def __init__(self, blank, folder):
        self._blank, self._folder, self._stack = blank, folder, ExitStack()
        self.administrators = []
        # For each coming request, in turn: None, or whether to lose the "request" or the "reply".
        self.losses = []

    def __enter__(self):
        self._stack.enter_context(
            mock.patch.object(httpx.HTTPTransport, "handle_request", self._deliver)
        )
        self.alfa, self.bravo, self.charlie = map(self.add, ("ALFA", "BRAV", "CHAR"))
        for one, other in permutations(self.administrators, 2):
            with one:
                add_peer(card_of(other.home), relays_orders=other is self.charlie)
        return self

    def __exit__(self, *_):
        self._stack.close()

    def __iter__(self):
        return iter(self.administrators)

    def add(self, code):
        path = shutil.copytree(self._blank.home.path, self._folder / f"network-{code}")
        added = Administrator(
            code, path, self._stack, self._blank.store, 8001 + len(self.administrators)
        )
        added.settle()
        with added, journal.locked():
            added.owner, added.operator, added.commission = (
                add_user(f"{role}@{code}.example", organisation_name=role, role=role, password="x")[
                    0
                ]
                for role in ROLES
            )
        self.administrators.append(added)
        return added

    def sync(self, rounds=2):
        """Twice, so that what a peer does about a change comes back."""
        for _ in range(rounds):
            for each in self.administrators:
                errors = each.sync() if each.up else []
                assert errors == [] or not all(other.up for other in self)

    def _deliver(self, request):
        reachable = (
            each for each in self if each.up and httpx.URL(each.url).port == request.url.port
        )
        loss = self.losses.pop(0) if self.losses else None
        if (target := next(reachable, None)) is None or loss == "request":
            raise httpx.ConnectError("Connection refused")
        with target:
            reply = Client().generic(
                request.method,
                request.url.raw_path.decode(),
                request.read(),
                headers=request.headers,
            )
            content = httpx.ByteStream(reply.getvalue())
            if loss:
                raise httpx.ReadTimeout("The reply was lost")
            return httpx.Response(reply.status_code, headers=reply.items(), stream=content)


def replicated_state(administrator):
    """Every record, and where every log ends."""
    with administrator:
        assert faults() == []
        chains = Chain.objects.filter(serial__gt=0).values_list("pk", "serial", "hash", "digest")
        rows = {
            name: dict(each.objects.values_list("id", "record")) for name, each in TYPES.items()
        }
        return sorted(chains), rows
