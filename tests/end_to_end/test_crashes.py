"""Real processes, killed while they publish and apply. `make faults` does it 50 times."""

import os
import random
import signal
import sqlite3
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import count
from uuid import uuid4

import httpx
import psycopg
import pytest

from benchmarks.administrators import descendants, eventually
from tests.world import away, headend

KILLS = int(os.environ.get("TVWS_TEST_KILLS", "4"))
POSTGRESQL = os.environ.get("TVWS_TEST_POSTGRESQL", "postgresql:///postgres")


def records_at(site):
    found, url = [], "/api/v1/registrations/?page_size=1000"
    while url:
        page = site.http.get(url).json()
        found, url = found + page["results"], page["next"]
    return found


def has_caught_up(site, origin):
    return site.api("status")["registrations"] == origin.api("status")["registrations"]


def kill(server):
    for pid in (server.pid, *descendants(server.pid)):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    server.wait()


def test_being_killed_while_publishing_or_applying_loses_and_doubles_nothing(
    administrator, small_files
):
    alfa, bravo = pair = [administrator(code).set_up(*small_files) for code in ("ALFA", "BRAV")]
    alfa.federate_with(bravo)
    alfa.authorise()
    dice, acknowledged, done = random.Random(15715), {}, threading.Event()

    def write():
        with httpx.Client(base_url=alfa.url, headers=alfa.http.headers, trust_env=False) as http:
            for number in count():
                if done.wait(0.03):
                    return
                with suppress(httpx.TransportError):
                    sent = headend(away(113, number % 360), owner=f"Cable {number}")
                    reply = http.post("/api/v1/registrations/", json=sent).raise_for_status()
                    acknowledged[reply.json()["id"]] = sent["owner"]

    servers = {each: each.start("serve") for each in pair}
    try:
        with ThreadPoolExecutor() as pool:
            writing = pool.submit(write)
            try:
                for number in range(KILLS):
                    # Once records are flowing, so that the kill falls in the middle of that.
                    eventually(bravo.answers, "BRAV to start")
                    held = bravo.api("status")["registrations"]
                    eventually(
                        lambda held=held: bravo.api("status")["registrations"] > held, "a pull"
                    )
                    time.sleep(dice.random())
                    victim = pair[number % 2]
                    kill(servers[victim])
                    servers[victim] = victim.start("serve")
                    eventually(victim.answers, f"{victim.code} to start")
            finally:
                done.set()
            writing.result()
        eventually(lambda: has_caught_up(bravo, alfa), "BRAV to catch up")
        ours, copies = map(records_at, pair)
    finally:
        for each in servers.values():
            kill(each)
    assert [each["id"] for each in copies] == [each["id"] for each in ours]
    assert acknowledged.items() <= {each["id"]: each["owner"] for each in copies}.items()
    assert set(Counter(each["owner"] for each in copies).values()) == {1}
    assert all(
        f"ALFA: {len(ours):,} records at serial {len(ours):,}: sound" in each.tvws("verify")
        for each in pair
    )
    print(f"{KILLS} kills, {len(acknowledged):,} acknowledged records")

    with closing(sqlite3.connect(bravo.home / "database.sqlite3")) as database, database:
        database.execute(
            "UPDATE filings_registration SET record = json_set(record, '$.channel', 27) "
            "WHERE id = ?",
            [ours[0]["id"]],
        )
    checked = bravo.run("verify")
    assert (checked.returncode, f"{ours[0]['id']} differs" in checked.stdout) == (1, True)


@pytest.fixture
def postgresql():
    """The URL of a new, empty database."""
    try:
        server = psycopg.connect(POSTGRESQL, autocommit=True)
    except psycopg.OperationalError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"No PostgreSQL: {error}")
    name = f"tvws_test_{uuid4().hex}"
    with server:
        server.execute(f"CREATE DATABASE {name}")
        yield f"{POSTGRESQL.rpartition('/')[0]}/{name}"
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")


# Every odd serial dawdles as it commits, so that the next would overtake it if it could.
SLOW_COMMITS = """
CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN PERFORM pg_sleep(0.2 * (NEW.serial % 2)); RETURN NULL; END';
CREATE CONSTRAINT TRIGGER dawdle AFTER INSERT ON journal_entry
    INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION dawdle();
"""


def test_on_postgresql_no_change_commits_out_of_order_or_goes_unsent(
    administrator, small_files, postgresql, tmp_path
):
    first = administrator("ALFA").set_up(*small_files)
    bravo = administrator("BRAV").set_up()
    first.federate_with(bravo)
    first.authorise()
    first.tvws("export", tmp_path / "alfa.zip", "--with-key")
    alfa = administrator("NEXT", DATABASE_URL=postgresql)
    alfa.tvws("restore", tmp_path / "alfa.zip", "--url", alfa.url)
    alfa.http.headers.update(first.http.headers)
    alfa.authorise("another@example.org")

    def send(bearing):
        alfa.http.post(
            "/api/v1/registrations/", json=headend(away(113, bearing))
        ).raise_for_status()

    with (
        psycopg.connect(postgresql, autocommit=True) as database,
        alfa.serving("--workers", 2),
        bravo.serving(),
    ):
        database.execute(SLOW_COMMITS)
        with ThreadPoolExecutor(6) as pool:
            sending = [pool.submit(send, bearing) for bearing in range(30)]
            while not all(each.done() for each in sending):
                visible, last = database.execute(
                    "SELECT count(*), max(serial) FROM journal_entry"
                ).fetchone()
                assert visible == (last or 0)
                time.sleep(0.01)
        assert [each.exception() for each in sending] == [None] * 30
        eventually(lambda: has_caught_up(bravo, alfa), "every record")
    assert all(
        "ALFA: 30 records at serial 30: sound" in each.tvws("verify") for each in (alfa, bravo)
    )
