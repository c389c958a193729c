"""A running server survives the loss and return of PostgreSQL, Redis and disk space."""

import os
import resource
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pytest
from redis import Redis, RedisError

from benchmarks.administrators import descendants, eventually, reserve_port
from tests.support import radio
from tests.support.observers import receipts
from tests.support.world import headend

_numbers = count()


def register(site):
    """Post a new registration, and return the reply."""
    return site.http.post("/api/v1/registrations/", json=headend(owner=f"Cable {next(_numbers)}"))


def register_and_await_receipt(site):
    record = register(site).raise_for_status().json()
    eventually(lambda: record["id"] in receipts(site), "its receipt", 90)


@pytest.fixture
def own_postgresql(needs_services, program):
    """Start a PostgreSQL server for this test. Return its URL and a function that runs pg_ctl."""
    folder = Path(tempfile.mkdtemp())
    port = reserve_port()
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    shutil.chown(folder, user or os.geteuid())

    def control(*arguments):
        command = [program("pg_ctl"), "-sD", folder / "data", "-l", folder / "log", *arguments]
        subprocess.run(command, user=user, cwd=folder, check=True)

    control("initdb", "-o", "--auth=trust --username=tvws --encoding=UTF8 --no-sync")
    with (folder / "data/postgresql.conf").open("a") as settings:
        settings.write(f"port={port}\nlisten_addresses='127.0.0.1'\nunix_socket_directories=''\n")
    control("start")
    yield f"postgresql://tvws@127.0.0.1:{port}/postgres", control
    with suppress(subprocess.CalledProcessError):
        control("stop", "--mode=immediate")
    shutil.rmtree(folder)


@contextmanager
def redis_on(program, port):
    """Run a Redis server on the port during the block, and then kill it."""
    options = ["--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen([program("redis-server"), *options], stdout=subprocess.DEVNULL) as server:

        def responds():
            with suppress(RedisError):
                return client.ping()

        try:
            client = Redis("127.0.0.1", port)
            eventually(responds, "Redis")
            yield client
        finally:
            server.kill()


def test_the_server_survives_a_restart_of_postgresql_and_the_loss_of_redis(
    administrator, own_postgresql, program, small_files, eas_file
):
    url, control = own_postgresql
    port = reserve_port()
    site = administrator(
        "ALFA", on_services=False, DATABASE_URL=url, REDIS_URL=f"redis://127.0.0.1:{port}"
    )
    password = site.set_up(*small_files, eas_file).add_account()

    def ask():
        return site.http.post("/paws", json=radio.request("getSpectrum")).json()

    with site.serving():
        with redis_on(program, port) as redis:
            register_and_await_receipt(site)
            control("stop", "--mode=immediate")
            for reply in (register(site), site.http.get("/registry/"), site.http.get("/readyz")):
                assert reply.status_code == 503
                assert "database cannot" in reply.text
            assert radio.code(ask()) == -32000
            assert "database cannot" in ask()["error"]["message"]
            assert "tvws_database_up 0" in site.http.get("/metrics").text
            control("start")
            assert all(radio.powers(ask()) for _ in range(10))
            redis.flushall()
            register_and_await_receipt(site)

        meanwhile = register(site).raise_for_status().json()
        assert radio.powers(ask())
        assert site.responds("/channels/?lat=38&lon=-98")
        with pytest.raises(RuntimeError, match="Redis cannot be reached"):
            site.submit("/accounts/login/", login="engineer@example.org", password=password)
        with redis_on(program, port):
            eventually(lambda: meanwhile["id"] in receipts(site), "the receipt that waited", 90)
    assert "3 records at serial 3: sound" in site.call("verify")


@pytest.mark.sqlite_only
def test_a_full_disk_refuses_writes_and_loses_none_that_it_took(administrator, small_files):
    site = administrator("ALFA", on_services=False).set_up(*small_files)
    site.add_account()

    def limit_files_to(size):
        for pid in descendants(server.pid):
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with site.serving() as server:
        register_and_await_receipt(site)
        limit_files_to((site.home / "database.sqlite3-wal").stat().st_size + 300_000)
        replies = [register(site) for _ in range(30)]
        assert {each.status_code for each in replies} == {201, 503}
        assert "no space left" in replies[-1].json()["detail"]
        assert site.responds("/api/v1/channels/?lat=38&lon=-98")
        limit_files_to(resource.RLIM_INFINITY)
        register_and_await_receipt(site)
    taken = 2 + sum(each.is_success for each in replies)
    assert f"{taken} records at serial {taken}: sound" in site.call("verify")
