from registrations.runtime.devices import DeviceIndex, RegisteredDevice
from tests.support.world import MAST


def listed(registration_id, identity, height_m=12):
    return RegisteredDevice(registration_id, identity, False, 1, True, MAST, height_m, None)


def test_a_change_to_one_registration_leaves_the_same_devices_other_one():
    roster, ours, theirs = DeviceIndex(), listed("1", "A"), listed("2", "A")
    for each in (listed("1", "A", 30), theirs, ours):
        roster.replace(each.id, each)
    assert roster.of("A") == (theirs, ours)
    roster.replace("1", None)
    assert roster.of("A") == (theirs,)


def test_a_copy_that_comes_to_name_another_device_stops_counting_for_the_first():
    roster = DeviceIndex()
    roster.replace("1", listed("1", "A"))
    roster.replace("1", renamed := listed("1", "B"))
    assert (roster.of("A"), roster.of("B")) == ((), (renamed,))
