from functools import partial

import pytest

from tests.portal.radio import send


@pytest.fixture
def ask(owner, certified, client_of):
    return partial(send, client_of(owner))
