from functools import partial

import pytest

from tests.support.radio import send


@pytest.fixture
def ask(owner, certified, client_of):
    return partial(send, client_of(owner))
