"""Replication survives killed servers and slow commits. `make faults` kills them 50 times."""

import os
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import httpx
import psycopg

from benchmarks.administrators import eventually
from tests.support.observers import clock_ahead, receipts
from tests.support.world import away, headend

KILLS = int(os.environ.get("TVWS_TEST_KILLS", "4"))


def records_at(site):
    found = []
    url = "/api/v1/registrations/?page_size=1000"
    while url:
        page = site.http.get(url).json()
        found += page["results"]
        url = page["next"]
    return found


def count_at(site):
    return site.api("status")["registrations"]


def has_caught_up(site, origin):
    return count_at(site) == count_at(origin)


def wait_for_a_pull(site):
    eventually(site.responds, f"{site.code} to start")
    before = count_at(site)
    eventually(lambda: count_at(site) > before, "a pull")


def kill(server):
    """Kill the supervisor, and then its process group, which no child can escape by forking."""
    server.kill()
    with suppress(ProcessLookupError):
        os.killpg(server.pid, signal.SIGKILL)
    server.wait()


def test_being_killed_while_publishing_or_applying_loses_and_doubles_nothing(
    administrator, small_files, tmp_path
):
    pair = [administrator(code).set_up(*small_files) for code in ("ALFA", "BRAV")]
    alfa, bravo = pair
    alfa.federate_with(bravo)
    alfa.add_account()
    dice = random.Random(15715)
    # This maps the id of each registration that ALFA accepted to its owner.
    acknowledged = {}
    done = threading.Event()
    numbers = count()

    def write():
        with httpx.Client(
            base_url=alfa.url, headers=alfa.http.headers, trust_env=False, timeout=60
        ) as http:
            for number in numbers:
                if done.wait(0.1):
                    return
                with suppress(httpx.TransportError):
                    sent = headend(away(113, number % 360), owner=f"Cable {number}")
                    reply = http.post("/api/v1/registrations/", json=sent).raise_for_status()
                    acknowledged[reply.json()["id"]] = sent["owner"]

    servers = {each: each.start("serve") for each in pair}
    try:
        with ThreadPoolExecutor() as pool:
            writing = [pool.submit(write) for _ in range(3)]
            try:
                for number in range(KILLS):
                    # The kill must come while records are being replicated.
                    wait_for_a_pull(bravo)
                    time.sleep(dice.random())
                    victim = pair[number % 2]
                    kill(servers[victim])
                    servers[victim] = victim.start("serve")
                    eventually(victim.responds, f"{victim.code} to start")
                backed_up = set(acknowledged)
                alfa.tvws("export", tmp_path / "backup.zip", "--with-key")
            finally:
                done.set()
            assert [each.exception() for each in writing] == [None] * 3
        eventually(lambda: has_caught_up(bravo, alfa), "BRAV to catch up")
        ours, copies = map(records_at, pair)

        # A message that a killed worker was sending is retried after two minutes, so skip ahead.
        kill(servers[alfa])
        alfa.environment |= clock_ahead(0.1)
        servers[alfa] = alfa.start("serve")
        eventually(lambda: acknowledged.keys() <= set(receipts(alfa)), "every receipt", 180)
    finally:
        for each in servers.values():
            kill(each)
    assert [each["id"] for each in copies] == [each["id"] for each in ours]
    assert acknowledged.items() <= {each["id"]: each["owner"] for each in copies}.items()
    assert set(Counter(each["owner"] for each in copies).values()) == {1}
    for each in pair:
        assert f"ALFA: {len(ours):,} records at serial {len(ours):,}: sound" in each.call("verify")
    print(f"{KILLS} kills, {len(acknowledged):,} acknowledged records")

    restored = administrator("NEXT")
    restored.tvws("restore", tmp_path / "backup.zip")
    assert backed_up <= {id for (id,) in restored.query("SELECT id FROM filings_registration")}

    ((record,),) = bravo.query(
        f"SELECT CAST(record AS text) FROM filings_registration WHERE id = '{ours[0]['id']}'"
    )
    altered = record.replace('"channel": 26', '"channel": 27')
    bravo.query(
        f"UPDATE filings_registration SET record = '{altered}' WHERE id = '{ours[0]['id']}'"
    )
    checked = bravo.run("verify")
    assert checked.returncode == 1
    assert f"{ours[0]['id']} differs" in checked.stdout


# This delays the commit of every odd serial, so that the next would overtake it if it could.
SLOW_COMMITS = """
CREATE FUNCTION delay() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN PERFORM pg_sleep(0.2 * (NEW.serial % 2)); RETURN NULL; END';
CREATE CONSTRAINT TRIGGER delay AFTER INSERT ON journal_entry
    INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION delay();
"""


def test_on_postgresql_no_change_commits_out_of_order_or_goes_unsent(
    needs_services, administrator, small_files, tmp_path
):
    first = administrator("ALFA", on_services=False).set_up(*small_files)
    bravo = administrator("BRAV").set_up()
    first.federate_with(bravo)
    first.add_account()
    first.call("export", tmp_path / "alfa.zip", "--with-key")
    alfa = administrator("NEXT")
    alfa.tvws("restore", tmp_path / "alfa.zip", "--url", alfa.url)
    alfa.http.headers.update(first.http.headers)
    alfa.add_account("another@example.org")

    def send(bearing):
        alfa.http.post(
            "/api/v1/registrations/", json=headend(away(113, bearing))
        ).raise_for_status()

    with (
        psycopg.connect(alfa.environment["DATABASE_URL"], autocommit=True) as database,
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
    for each in (alfa, bravo):
        assert "ALFA: 30 records at serial 30: sound" in each.call("verify")
