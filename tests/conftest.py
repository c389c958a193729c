"""Fixtures that all the tests share, and the markers that the Makefile selects tests by."""

import socket
from contextlib import ExitStack

import pytest
import time_machine
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings as django_settings
from django.core.cache import cache
from django.test import Client
from django.utils import timezone
from hypothesis import settings as hypothesis_settings

from benchmarks import services
from benchmarks.administrators import reference_data
from federation.fcc.load import load_files
from portal.home import Home, Identity
from portal.server.provisioning import create_keys
from registrations.accounts.api_keys import issue_key
from registrations.accounts.users import add_user
from registrations.equipment.models import DeviceType
from registrations.journal.models import State
from registrations.organisations.models import User
from tests.support import network, stores, world
from tests.support.fcc_files import authorization, load, write_eas
from tests.support.sites import QuickAdministrator

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")

_STORE_FIXTURES = {"db", "transactional_db", "migrated_databases"}
_FEDERATION_FIXTURES = {"blank_administrator", "playback"}
_SLOWEST_MARKERS_FIRST = ("end_to_end", "exhaustive", "xdist_group", "federated", "fuzz")


def pytest_itemcollected(item):
    """Mark each test by the fixtures that it uses. pyproject.toml describes the markers."""
    fixtures = set(item.fixturenames)
    if fixtures & _STORE_FIXTURES or item.get_closest_marker("django_db"):
        item.add_marker("store")
    if "administrator" in fixtures:
        item.add_marker("end_to_end")
    if fixtures & _FEDERATION_FIXTURES:
        item.add_marker("federated")
    # What a browser shows does not depend on the store. The views have tests of their own.
    if "page" in fixtures:
        item.add_marker("sqlite_only")
    if hasattr(item.function, "hypothesis"):
        item.add_marker("fuzz")
    # One worker takes all such tests of a module, so that their data is loaded only once.
    if "data" in fixtures:
        item.add_marker(pytest.mark.xdist_group(item.path.stem))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Run the longest tests first, so that no worker is left with one when the others finish."""
    items.sort(key=_rank_by_duration)


def _rank_by_duration(item):
    for rank, marker in enumerate(_SLOWEST_MARKERS_FIRST):
        if item.get_closest_marker(marker):
            return rank
    return len(_SLOWEST_MARKERS_FIRST)


@pytest.fixture(scope="session")
def data():
    """Return the folder of reference data, or skip the test."""
    if not reference_data().is_dir():
        pytest.skip(f"The reference data is not in {reference_data()}; set TVWS_TEST_DATA.")
    return reference_data()


@pytest.fixture
def stack():
    """Return an ExitStack that closes when the test ends."""
    with ExitStack() as made:
        yield made


@pytest.fixture
def clock():
    """Stop the clock at `world.NOW`. A test moves it with ``shift`` or ``move_to``."""
    with time_machine.travel(world.NOW, tick=False) as traveller:
        yield traveller


@pytest.fixture
def become(settings, tmp_path):
    """Return a function that makes this process the administrator with a given code."""

    def switch(code):
        home = Home(tmp_path / code)
        create_keys(home)
        home.write_identity(Identity(code, f"{code} Data", "http://127.0.0.1:8000", "2010"))
        settings.TVWS_HOME = home.path
        settings.TVWS_CODE = code
        return home

    return switch


@pytest.fixture
def home(db, become, clock):
    """Make this process ALFA, with an empty database and a stopped clock."""
    return become("ALFA")


@pytest.fixture(autouse=True)
def fresh_cache():
    """Hide earlier tests' cache entries. ``cache.clear()`` would empty a shared Redis server."""
    cache.version += 1


@pytest.fixture(scope="session", autouse=True)
def delete_redis_keys_afterwards():
    yield
    if django_settings.TVWS_TEST_SERVICES:
        services.delete_keys(cache.key_prefix)


@pytest.fixture
def small_files(tmp_path):
    """Return a station file with one station, and a terrain file of flat ground."""
    (tmp_path / "stations.csv").write_text(world.STATION_CSV)
    return [tmp_path / "stations.csv", world.write_geotiff(tmp_path / "plain.tif")]


@pytest.fixture(scope="session")
def first_loads():
    """Return the snapshots that `loaded` has taken, by the settings that affect a load."""
    return {}


@pytest.fixture
def loaded(home, small_files, settings, first_loads):
    """Load the station and the terrain.

    A load takes longer than most tests. Into an empty database it always gives the same result, so
    later tests get a copy of that result.
    """
    key = (settings.TVWS_CODE, settings.TVWS_EDITION, timezone.now())
    is_empty = not (State.objects.exists() or User.objects.exists())
    if is_empty and key in first_loads:
        first_loads[key].restore(home)
        return
    load_files(small_files, force=False, progress=lambda *_: None)
    if is_empty:
        first_loads[key] = stores.Snapshot(home)


@pytest.fixture
def eas_file(tmp_path):
    """Return an equipment authorization file that certifies one device of each type."""
    rows = (authorization(fcc_id, DeviceType[name]) for name, fcc_id in world.FCC_IDS.items())
    return write_eas(tmp_path / "eas.json", *rows)


@pytest.fixture
def certified(home, eas_file):
    """Load the certified devices."""
    load(eas_file)


@pytest.fixture
def operator(make_user):
    return make_user("ops@alfa.example", "Alfa", "administrator")


@pytest.fixture
def commission(make_user):
    return make_user("staff@fcc.example", "Commission", "commission")


@pytest.fixture
def make_user(home):
    def make(email, organisation, role=None):
        return add_user(email, organisation_name=organisation, role=role, password="a long one")[0]

    return make


@pytest.fixture
def owner(loaded, make_user):
    """Return a registrant's account, with the station and the terrain loaded."""
    return make_user("engineer@cable.example", "Prairie Cable")


@pytest.fixture
def stranger(make_user):
    """Return the account of a registrant in another organization than `owner`'s."""
    return make_user("engineer@rival.example", "Rival Cable")


@pytest.fixture
def client_of():
    """Return a function that gives a user's test client, signed in and with an API key."""

    def make(user):
        user.refresh_from_db()
        client = Client(headers={"Authorization": f"Bearer {issue_key(user, 'tests')}"})
        client.force_login(user)
        if user.is_staff and not is_mfa_enabled(user):
            TOTP.activate(user, generate_totp_secret())
        return client

    return make


@pytest.fixture
def closed_port():
    """Return a port that is reserved and not listening, so that connections to it are refused."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


@pytest.fixture(scope="session")
def migrated_databases(tmp_path_factory):
    with ExitStack() as stack:
        yield stores.MigratedDatabases(tmp_path_factory.mktemp("migrated"), stack)


@pytest.fixture(scope="session")
def blank_administrator(migrated_databases, tmp_path_factory, django_db_blocker):
    with ExitStack() as stack:
        with django_db_blocker.unblock():
            blank = network.blank(tmp_path_factory.mktemp("blank"), stack, migrated_databases)
        yield blank


@pytest.fixture
def administrator(migrated_databases, tmp_path, settings, django_db_blocker):
    """Return a function that makes a `QuickAdministrator`.

    If the test fails, its output includes each administrator's log.
    """

    def make(code, *, on_services=settings.TVWS_TEST_SERVICES, **options):
        made = QuickAdministrator(code, tmp_path, migrated_databases, **options)
        return stack.enter_context(made.on_services()) if on_services else made

    with django_db_blocker.unblock(), ExitStack() as stack:
        yield make
    for log in tmp_path.glob("*.log"):
        print(log.read_text()[-10_000:])


@pytest.fixture
def federation(blank_administrator, tmp_path, clock, django_db_blocker):
    """Return a `network.Network` of three administrators, all inside this process."""
    with django_db_blocker.unblock(), network.Network(blank_administrator, tmp_path) as made:
        yield made
