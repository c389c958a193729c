from datetime import date
from unittest.mock import Mock

import pytest

from portal.home import Home
from portal.server import provisioning, upgrades
from registrations.core.errors import RefusalError

URL = "http://127.0.0.1:8000"


def set_up(home, **changes):
    options = {"code": "ALFA", "name": "Alfa", "url": URL, "edition": None, "designated": None}
    return provisioning.set_up_home(home, **options | changes)


def test_a_database_that_is_up_to_date_is_not_migrated(home, monkeypatch):
    migrate = Mock()
    monkeypatch.setattr(upgrades, "migrate", migrate)
    provisioning.prepare_database("ALFA")
    migrate.assert_not_called()


def test_setting_up_again_keeps_what_is_not_given_and_notes_a_move(home, tmp_path):
    new_home = Home(tmp_path / "new")
    first = set_up(new_home, edition="2019", designated=date(2026, 3, 1))
    assert first.moved is None
    assert set_up(new_home) == first

    moved = set_up(new_home, url="https://alfa.example")
    assert moved.moved == "2027-01-11T12:00:00Z"
    assert new_home.identity() == moved


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"code": "BRAV"}, "ALFA's home"), ({"designated": date(1927, 1, 1)}, "Check the year")],
)
def test_a_new_code_or_an_impossible_term_is_refused(home, changes, message):
    before = home.identity()
    with pytest.raises(RefusalError, match=message):
        set_up(home, **changes)
    assert home.identity() == before
