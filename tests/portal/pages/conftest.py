"""Fixtures that the tests of the pages share."""

import pytest


@pytest.fixture
def owner_client(owner, client_of):
    return client_of(owner)
