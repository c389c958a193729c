"""The channel plan, and the channels and powers that each class of device is offered."""

import pytest

from protection.channels import adjacent_to, edges_mhz
from tests.support.scenes import PORTABLE, answers, fixed, scene
from tests.support.world import TOWER


@pytest.mark.parametrize(
    ("channel", "edges"),
    [(2, (54, 60)), (5, (76, 82)), (13, (210, 216)), (14, (470, 476)), (51, (692, 698))],
)
def test_channel_edges_are_those_of_the_rule(channel, edges):
    assert edges_mhz(channel) == edges


@pytest.mark.parametrize(
    ("channel", "neighbours"),
    [(4, (3,)), (5, (6,)), (6, (5,)), (7, (8,)), (13, (12,)), (14, (15,)), (52, (51, 53))],
)
def test_adjacent_means_adjacent_in_frequency(channel, neighbours):
    assert adjacent_to(channel) == neighbours


def test_fixed_devices_get_4_watts_on_every_channel_but_3_4_and_37():
    offered = answers(scene(), TOWER, fixed())
    assert list(offered) == [2, *range(5, 37), *range(38, 52)]
    assert {each.max_eirp_dbm for each in offered.values() if each.available} == {36}


def test_portable_devices_get_100_milliwatts_from_channel_21_up():
    offered = answers(scene(), TOWER, PORTABLE)
    assert list(offered) == [*range(21, 37), *range(38, 52)]
    assert {each.max_eirp_dbm for each in offered.values() if each.available} == {20}
