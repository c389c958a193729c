import pytest

from tests.support.fcc_files import load
from tests.support.world import STATION_CSV


@pytest.fixture
def second_station(owner, tmp_path):
    """Put WBBB, on channel 30, on the tower of WAAA-TV."""
    row = STATION_CSV.splitlines()[1].replace("WAAA-TV,1,", "WBBB,2,").replace(",26,", ",30,")
    (tmp_path / "two.csv").write_text(f"{STATION_CSV}{row}\n")
    load(tmp_path / "two.csv")
