"""Run several administrators in the test process, each with its own home and database.

Inside ``with administrator:``, the settings and the default database are that administrator's. Its
requests to a peer go through the real HTTP client and the peer's real views, but use no socket.
"""

import shutil
from contextlib import ExitStack
from itertools import permutations
from unittest import mock

import httpx
from django.db import connections
from django.test import Client, override_settings

from federation.errors import PeerError
from federation.peers.services import add_peer, peers_to_sync
from federation.sync import sync
from portal.home import Home, Identity
from portal.server.provisioning import card_of, create_keys
from registrations.accounts.users import add_user
from registrations.journal import services as journal
from registrations.journal.models import Chain, State
from registrations.replication import TYPES
from tests.support import stores, world
from tests.support.answers import faults
from tests.support.fcc_files import load
from tests.support.sites import identity_settings


class InProcessAdministrator:
    """One administrator of a `Network`, whose store begins as a copy of the store ``original``.

    A test may set ``up`` and ``edition``.
    """

    def __init__(self, code, path, stack, original, port=8000):
        self.code = code
        self.home = Home(path)
        self.url = f"http://127.0.0.1:{port}"
        self.up = True
        self.edition = "2010"
        create_keys(self.home)
        identity = Identity(code, f"{code} Data", self.url, "2010", designated="2026-06-01")
        self.home.write_identity(identity)
        self.store = original.copy(self.home, stack)
        self.connection = self.store.connection
        stack.callback(self.connection.close)
        # This is a stack, because `with` blocks of one administrator may nest.
        self._blocks = []

    def __enter__(self):
        settings = identity_settings(self.home) | {"TVWS_EDITION": self.edition}
        block = ExitStack()
        block.enter_context(override_settings(**settings))
        block.enter_context(stores.as_default(self.connection))
        self._blocks.append(block)
        return self

    def __exit__(self, *_):
        self._blocks.pop().close()

    def back_up(self):
        self.connection.close()
        return self.store.back_up()

    def restore(self, backup):
        """Put a backup in place without telling the product, as copying a file back would."""
        self.connection.close()
        self.store.restore(backup)
        with self, journal.locked() as state:
            # A real process would have been restarted, and so have built its index again.
            journal.invalidate_indexes(state)

    def sync(self):
        """Pull from every peer, and return the errors."""
        errors = []
        with self:
            for peer in peers_to_sync():
                try:
                    sync(peer)
                except PeerError as error:
                    errors.append(error)
        return errors


def blank(folder, stack, migrated):
    """Return an administrator that has only the small world's data, for a `Network` to copy."""
    original = migrated.sqlite if connections["default"].vendor == "sqlite" else migrated.postgresql
    administrator = InProcessAdministrator("NONE", folder / "home", stack, original)
    (folder / "stations.csv").write_text(world.STATION_CSV)
    with administrator:
        load(folder / "stations.csv", world.write_geotiff(folder / "plain.tif"))
        # This row ties the database to one administrator, so each copy must make its own.
        State.objects.all().delete()
    administrator.connection.close()
    shutil.rmtree(administrator.home.path / "keys")
    return administrator


class Network:
    """The administrators ALFA, BRAV and CHAR, all peers. The others obey orders that CHAR relays.

    Each has three accounts: ``owner``, ``operator`` and ``commission``.
    """

    def __init__(self, blank, folder):
        self._blank = blank
        self._folder = folder
        self._stack = ExitStack()
        self.administrators = []
        # Each coming request takes one item, which says what to lose: "request", "reply" or None.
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
        port = 8001 + len(self.administrators)
        added = InProcessAdministrator(code, path, self._stack, self._blank.store, port)

        def account(role):
            email = f"{role}@{code}.example"
            return add_user(email, organisation_name=role, role=role, password="x")[0]

        with added, journal.locked():
            added.owner = account("registrant")
            added.operator = account("administrator")
            added.commission = account("commission")
        self.administrators.append(added)
        return added

    def sync(self, rounds=2):
        """Let every administrator pull. The second round brings back the peers' reactions."""
        for _ in range(rounds):
            for each in self.administrators:
                errors = each.sync() if each.up else []
                assert errors == [] or not all(other.up for other in self)

    def _deliver(self, request):
        """Stand in for httpx's transport, and pass the request to the peer's views."""
        by_port = {httpx.URL(each.url).port: each for each in self if each.up}
        target = by_port.get(request.url.port)
        loss = self.losses.pop(0) if self.losses else None
        if target is None or loss == "request":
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
    """Verify the administrator's journal, and return the end of each log and every record."""
    with administrator:
        assert faults() == []
        chains = Chain.objects.filter(serial__gt=0).values_list("pk", "serial", "hash", "digest")
        rows = {
            name: dict(each.objects.values_list("id", "record")) for name, each in TYPES.items()
        }
        return sorted(chains), rows
