import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from portal.server.cache import SQLiteCache


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cache.sqlite3"


@pytest.fixture
def cache(path):
    return SQLiteCache(path, {})


def test_a_live_entry_is_never_evicted(cache):
    for number in range(3000):
        cache.add(f"key-{number}", [number], 60)
    assert all(cache.get(f"key-{number}") == [number] for number in range(3000))


def test_an_entry_expires_on_time_even_if_it_was_incremented(cache, clock):
    assert cache.add("count", 1, 10)
    clock.shift(9)
    assert not cache.add("count", 1, 10)
    assert cache.incr("count") == 2
    clock.shift(1)
    assert cache.get("count") is None
    with pytest.raises(ValueError, match="not found"):
        cache.incr("count")
    assert cache.add("count", 1, 10)


def test_expired_entries_leave_the_file(cache, path, clock):
    cache.set("old", 1, 10)
    cache.set("lasting", 1, None)
    clock.shift(61)
    cache.set("new", 1, 10)
    with closing(sqlite3.connect(path)) as connection:
        keys = {key for (key,) in connection.execute("SELECT key FROM entry")}
    assert keys == {":1:lasting", ":1:new"}


def test_entries_can_be_extended_deleted_and_cleared(cache, clock):
    cache.set_many({"a": 1, "b": 2, "c": 3}, 10)
    assert cache.touch("a", 30)
    assert cache.delete("b")
    assert not cache.delete("b")
    clock.shift(20)
    assert cache.get_many(["a", "b", "c"]) == {"a": 1}
    cache.clear()
    assert cache.get("a") is None


def test_separate_connections_share_a_counter_and_lose_no_increment(cache, path):
    def count(_):
        own = SQLiteCache(path, {})
        return [1 if own.add("count", 1, 600) else own.incr("count") for _ in range(100)]

    with ThreadPoolExecutor(6) as threads:
        seen = [value for values in threads.map(count, range(6)) for value in values]
    assert sorted(seen) == list(range(1, 601))
    assert cache.get("count") == 600
