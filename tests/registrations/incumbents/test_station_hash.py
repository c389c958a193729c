from registrations.incumbents.models import Transmitter

# Release 0.1.0 computed this for the one station in `world.STATION_CSV`.
RELEASE_0_1_0 = "40effb61fbe339d5b5f5567e06ccb04305b4966824c49331daa1f34e9c72215c"


def test_the_hash_of_an_unchanged_station_does_not_change(loaded):
    assert Transmitter.objects.get().filed_hash == RELEASE_0_1_0, (
        "After an upgrade, the next load would count every station as changed. If `Station` has a "
        "new field, leave it out of `filed_hash` while it has its default."
    )
