from functools import partial

import pytest

from tests.support.radio import send


@pytest.fixture
def ask(owner, certified, client_of):
    """Return a function that sends a PAWS message with the owner's key."""
    return partial(send, client_of(owner))
