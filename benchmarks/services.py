"""Databases and keys of our own, on the machine's PostgreSQL and Redis."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from uuid import uuid4

import psycopg
from redis import Redis

POSTGRESQL = os.environ.get("TVWS_TEST_POSTGRESQL", "postgresql:///postgres")
REDIS = os.environ.get("TVWS_TEST_REDIS", "redis://127.0.0.1:6379/0")


def url_of(database: str) -> str:
    return f"{POSTGRESQL.rpartition('/')[0]}/{database}"


def create(name: str, template: str = "template1") -> None:
    """In place of any that has this name."""
    drop(name)
    _run(f"CREATE DATABASE {name} TEMPLATE {template}")


def drop(name: str) -> None:
    _run(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


@contextmanager
def new_database(template: str = "template1") -> Iterator[str]:
    """Gives its name."""
    create(name := f"tvws_test_{uuid4().hex}", template)
    try:
        yield name
    finally:
        drop(name)


def delete_keys(prefix: str) -> None:
    with Redis.from_url(REDIS) as redis:
        for key in redis.scan_iter(f"{prefix}:*"):
            redis.delete(key)


def _run(statement: str) -> None:
    with psycopg.connect(POSTGRESQL, autocommit=True) as server:
        server.execute(statement)
