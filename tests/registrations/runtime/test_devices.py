"""The in-memory index of registered fixed devices."""

from registrations.runtime.devices import DeviceIndex, RegisteredDevice
from tests.support.world import MAST


def device(registration_id, identity, height_m=12):
    return RegisteredDevice(
        id=registration_id,
        identity=identity,
        is_copy=False,
        organisation_id=1,
        active=True,
        position=MAST,
        height_m=height_m,
        heard=None,
    )


def test_changing_one_registration_of_a_device_leaves_its_other_one():
    index = DeviceIndex()
    ours = device("1", "A")
    theirs = device("2", "A")
    for each in (device("1", "A", 30), theirs, ours):
        index.replace(each.id, each)
    assert index.of("A") == (theirs, ours)
    index.replace("1", None)
    assert index.of("A") == (theirs,)


def test_a_registration_whose_identity_changes_is_found_only_by_the_new_one():
    index = DeviceIndex()
    index.replace("1", device("1", "A"))
    renamed = device("1", "B")
    index.replace("1", renamed)
    assert index.of("A") == ()
    assert index.of("B") == (renamed,)
