"""A registration that is sent again is recognized, even after a release adds optional fields."""

import pytest
from rest_framework import serializers

from registrations.core.fields import Fields, PositionFields, Text
from registrations.filings.fields import (
    ContactFields,
    EventFields,
    StoredEventFields,
    schedule_field,
)
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register
from registrations.filings.validation.drafts import make_draft
from registrations.filings.validation.fingerprints import fingerprint_of
from tests.registrations.filings.pinned_fingerprints import INPUTS, RELEASE_0_1_0
from tests.support.world import fixed_device, headend, microphones


@pytest.mark.parametrize("case", INPUTS)
def test_the_fingerprints_of_release_0_1_0_do_not_change(loaded, certified, settings, case):
    sent = INPUTS[case]
    settings.TVWS_EDITION = "2010" if sent["kind"] == "event_venue" else "2019"
    assert fingerprint_of(make_draft(sent)) == RELEASE_0_1_0[case], (
        "Existing homes hold the old fingerprint, so sending this again would make a duplicate. "
        "Make any new field optional, and do not rename or respell the existing ones."
    )


class ExtrasFields(Fields):
    indoors = serializers.BooleanField(default=False)


def numbers(**options):
    return serializers.ListField(child=serializers.IntegerField(), **options)


# Each has a function that makes the field, the values that leave it unset, and one that sets it.
NEW_FIELDS = {
    "text": (lambda: Text(required=False, allow_blank=True, allow_null=True), ["", None], "North"),
    "default blank": (lambda: Text(default="", allow_blank=True), [""], "North"),
    "default None": (lambda: serializers.IntegerField(default=None, allow_null=True), [None], 0),
    "default list": (lambda: numbers(default=list), [[]], [0]),
    "default False": (lambda: serializers.BooleanField(default=False), [False], True),
    "default True": (lambda: serializers.BooleanField(default=True), [True], False),
    "default text": (lambda: Text(default="main", allow_blank=True), ["main"], ""),
    "default number": (lambda: serializers.FloatField(default=10), [10.0], 0),
    "check box": (lambda: serializers.BooleanField(required=False), [False], True),
    "three-way": (lambda: serializers.BooleanField(required=False, allow_null=True), [None], False),
    "object": (lambda: ExtrasFields(required=False), [{}, {"indoors": False}], {"indoors": True}),
}
PLACES = ["top level", "contact", "schedule", "points"]


def subclass(base, **attributes):
    return type(base.__name__, (base,), attributes)


def extra_fields(place, make_field, event):
    """Return the serializer fields that put a field called "extra" in this place."""
    match place:
        case "top level":
            return {"extra": make_field()}
        case "contact":
            return {"contact": subclass(ContactFields, extra=make_field())()}
        case "schedule":
            return {"schedule": schedule_field(subclass(event, extra=make_field())())}
        case "points":
            point = subclass(PositionFields, extra=make_field())()
            return {"points": serializers.ListField(child=point, required=False)}


@pytest.fixture
def add_field(monkeypatch):
    """Return a function that gives a kind a new field, as a later release would."""

    def add(name, place, make_field):
        kind = KINDS[name]
        for_input = extra_fields(place, make_field, EventFields)
        for_record = extra_fields(place, make_field, StoredEventFields)
        later_kind = subclass(
            type(kind),
            input_serializer=subclass(kind.input_serializer, **for_input),
            record_serializer=subclass(kind.record_serializer, **for_record),
        )
        monkeypatch.setitem(KINDS, name, later_kind())

    return add


def with_extra(record, place, value):
    extra = {"extra": value}
    if place == "top level":
        return record | extra
    if place == "contact":
        return record | {"contact": record["contact"] | extra}
    return record | {place: [item | extra for item in record[place]]}


@pytest.mark.parametrize("place", PLACES)
def test_a_new_optional_field_counts_only_when_it_is_set(owner, add_field, place):
    old = register(microphones(), by=owner).registration
    for case, (make_field, unset_values, value) in NEW_FIELDS.items():
        add_field("licensed_lpas", place, make_field)
        assert register(microphones(), by=owner) == (old, False), case
        assert Registration.parse_copy(old.record) == old.record, case
        for unset in unset_values:
            sent = with_extra(microphones(), place, unset)
            assert register(sent, by=owner) == (old, False), case
            assert amend(old.id, sent, by=owner).record == old.record, case
            assert fingerprint_of(with_extra(old.record, place, unset)) == old.fingerprint, case
        draft = make_draft(with_extra(microphones(), place, value))
        assert fingerprint_of(draft) != old.fingerprint, case


def test_a_new_field_can_be_set_and_cleared_by_amendment(owner, add_field):
    old = register(headend(), by=owner).registration
    add_field("mvpd_receive_site", "top level", lambda: Text(default="", allow_blank=True))
    assert amend(old.id, {"extra": "North"}, by=owner).record["extra"] == "North"
    assert register(headend(extra="North"), by=owner) == (old, False)
    cleared = amend(old.id, {"extra": ""}, by=owner)
    assert "extra" not in cleared.record
    assert cleared.fingerprint == old.fingerprint


def test_a_device_that_registers_again_gets_no_new_version(owner, certified, add_field):
    old = register(fixed_device(), by=owner).registration
    add_field("fixed_device", "top level", lambda: serializers.BooleanField(default=True))
    assert register(fixed_device(), by=owner).registration.record == old.record
    assert register(fixed_device(extra=False), by=owner).registration.record["version"] == 2


def test_a_new_field_does_not_stop_a_contact_from_changing_alone(owner, add_field, clock):
    one_night = [{"start": "2027-01-11T19:00", "end": "2027-01-11T22:00"}]
    old = register(microphones(schedule=one_night), by=owner).registration
    add_field("licensed_lpas", "top level", lambda: Text(required=False, allow_blank=True))
    # The show is over, so a full check of the registration would refuse it.
    clock.shift(7 * 24 * 3600)
    changes = {"contact": {"phone": "202-555-0199"}, "extra": ""}
    assert amend(old.id, changes, by=owner).record["contact"]["phone"] == "202-555-0199"
