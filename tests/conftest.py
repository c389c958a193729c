import socket
from contextlib import ExitStack

import pytest
import time_machine
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings as django_settings
from django.core.cache import cache
from django.test import Client
from hypothesis import settings as hypothesis_settings

from benchmarks import services
from benchmarks.administrators import reference_data
from federation.fcc.load import load_files
from portal.home import Home, Identity
from portal.server.provisioning import create_keys
from registrations.accounts.api_keys import issue_key
from registrations.accounts.users import add_user
from registrations.equipment.models import DeviceType
from tests.support import network, world
from tests.support.fcc_files import authorization, load, write_eas

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    if not reference_data().is_dir():
        pytest.skip(f"The reference data is not in {reference_data()}; set TVWS_TEST_DATA.")
    return reference_data()


@pytest.fixture
def stack():
    with ExitStack() as made:
        yield made


@pytest.fixture
def clock():
    with time_machine.travel(world.NOW, tick=False) as traveller:
        yield traveller


@pytest.fixture
def become(settings, tmp_path):
    """Makes this process the administrator with the given code."""

    def switch(code):
        home = Home(tmp_path / code)
        create_keys(home)
        home.write_identity(Identity(code, f"{code} Data", "http://127.0.0.1:8000", "2010"))
        settings.TVWS_HOME, settings.TVWS_CODE = home.path, code
        return home

    return switch


@pytest.fixture
def home(db, become, clock):
    return become("ALFA")


@pytest.fixture(autouse=True)
def fresh_cache():
    """Clearing it would empty a whole Redis, which is not ours."""
    cache.version += 1


@pytest.fixture(scope="session", autouse=True)
def our_keys():
    yield
    if django_settings.TVWS_TEST_SERVICES:
        services.delete_keys(cache.key_prefix)


@pytest.fixture
def small_files(tmp_path):
    (tmp_path / "stations.csv").write_text(world.STATION_CSV)
    return [tmp_path / "stations.csv", world.write_geotiff(tmp_path / "plain.tif")]


@pytest.fixture
def loaded(home, small_files):
    load_files(small_files, force=False, progress=lambda *_: None)


@pytest.fixture
def eas_file(tmp_path):
    rows = (authorization(fcc_id, DeviceType[name]) for name, fcc_id in world.FCC_IDS.items())
    return write_eas(tmp_path / "eas.json", *rows)


@pytest.fixture
def certified(home, eas_file):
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
    return make_user("engineer@cable.example", "Prairie Cable")


@pytest.fixture
def stranger(make_user):
    return make_user("engineer@rival.example", "Rival Cable")


@pytest.fixture
def client_of():
    """Signed in on the web, and with a key for the API."""

    def make(user):
        client = Client(headers={"Authorization": f"Bearer {issue_key(user, 'tests')}"})
        client.force_login(user)
        if user.is_staff and not is_mfa_enabled(user):
            TOTP.activate(user, generate_totp_secret())
        return client

    return make


@pytest.fixture
def closed_port():
    """Ours, and not listening, so a connection to it is refused."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture(scope="session")
def blank_administrator(tmp_path_factory, django_db_blocker):
    with ExitStack() as stack:
        with django_db_blocker.unblock():
            blank = network.blank(tmp_path_factory.mktemp("blank"), stack)
        yield blank


@pytest.fixture
def federation(blank_administrator, tmp_path, clock, django_db_blocker):
    """ALFA, BRAV and CHAR, all peers. The others obey the orders that CHAR relays."""
    with django_db_blocker.unblock(), network.Network(blank_administrator, tmp_path) as made:
        yield made
