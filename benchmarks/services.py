"""Create and remove scratch databases and keys on the machine's PostgreSQL and Redis servers."""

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
    """Create a database as a copy of ``template``, replacing any database of the same name."""
    drop(name)
    _run(f"CREATE DATABASE {name} TEMPLATE {template}")


def drop(name: str) -> None:
    _run(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


@contextmanager
def new_database(template: str = "template1") -> Iterator[str]:
    """Create a database, yield its name, and drop it afterwards."""
    name = f"tvws_test_{uuid4().hex}"
    create(name, template)
    try:
        yield name
    finally:
        drop(name)


def delete_keys(prefix: str) -> None:
    """Delete the Redis keys under one prefix. The server may hold other people's keys too."""
    with Redis.from_url(REDIS) as redis:
        for key in redis.scan_iter(f"{prefix}:*"):
            redis.delete(key)


def _run(statement: str) -> None:
    with psycopg.connect(POSTGRESQL, autocommit=True) as server:
        server.execute(statement)
