"""The shortcuts in the shared fields give exactly the result that DRF gives."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from rest_framework import serializers

from protection.schedules import EARLIEST_YEAR, LATEST_YEAR
from registrations.core.errors import InvalidError
from registrations.core.fields import (
    CallSign,
    Fields,
    Instant,
    Number,
    Prose,
    Text,
    declared_fields,
    read_fields,
)

NOON = "2027-03-05T12:00:00Z"


def refuse(value):
    raise serializers.ValidationError("Refused.", code="by_validator")


def serializer_of(**members):
    return type("Example", (Fields,), members)


def problems(serializer, data):
    with pytest.raises(InvalidError) as refusal:
        read_fields(serializer, data)
    return [(problem.field, problem.code) for problem in refusal.value.problems]


@pytest.mark.parametrize("field_class", [Text, Prose, CallSign])
def test_min_length_is_enforced(field_class):
    serializer = serializer_of(value=field_class(min_length=5))
    assert problems(serializer, {"value": "KTVK"}) == [("value", "min_length")]
    assert read_fields(serializer, {"value": "KTVKX"}) == {"value": "KTVKX"}


@pytest.mark.parametrize(
    ("field", "value"),
    [
        (Text(validators=[refuse]), "tidy"),
        (Prose(validators=[refuse]), "tidy"),
        (CallSign(validators=[refuse]), "KTVK"),
        (Instant(validators=[refuse]), NOON),
        (Number(min_value=0, max_value=9, validators=[refuse]), 1.5),
    ],
)
def test_a_fields_validators_are_run(field, value):
    assert problems(serializer_of(value=field), {"value": value}) == [("value", "by_validator")]


def test_a_validator_that_a_serializer_appends_to_its_field_is_run():
    class Appending(Fields):
        value = Text()

        def get_fields(self):
            fields = super().get_fields()
            fields["value"].validators.append(refuse)
            return fields

    assert problems(Appending, {"value": "tidy"}) == [("value", "by_validator")]


def test_a_serializers_validators_are_run():
    meta = type("Meta", (), {"validators": [refuse]})
    assert problems(serializer_of(value=Text(), Meta=meta), {"value": "tidy"}) == [
        (None, "by_validator")
    ]


def test_a_nested_serializers_validators_are_run():
    outer = serializer_of(inner=serializer_of(value=Text())(validators=[refuse]))
    assert problems(outer, {"inner": {"value": "tidy"}}) == [("inner", "by_validator")]


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        (Text(read_only=True), {}),
        (Text(source="renamed"), {"renamed": "sent"}),
        (serializers.HiddenField(default="hidden"), {"value": "hidden"}),
    ],
)
def test_options_that_redirect_a_value_are_honored(field, expected):
    assert read_fields(serializer_of(value=field), {"value": "sent"}) == expected


def test_a_partial_serializer_needs_no_field():
    serializer = serializer_of(first=Text(), second=Text())(data={"second": "sent"}, partial=True)
    serializer.is_valid(raise_exception=True)
    assert serializer.validated_data == {"second": "sent"}


def test_a_subclass_of_a_field_with_a_shortcut_is_always_asked():
    class Noon(Instant):
        def to_internal_value(self, data):
            return NOON

    assert Noon().run_validation("2027-03-05T09:00:00Z") == NOON


def outcome(validate, text):
    try:
        return validate(text)
    except serializers.ValidationError as error:
        return error.get_codes()


@given(st.text(max_size=12) | st.text(" ab\t\n\0\u202e\ud800", max_size=12))
@example("a" * 10)
@example("a" * 11)
def test_the_shortcut_for_text_agrees_with_drf(text):
    field = Text(10)
    by_drf = outcome(lambda text: serializers.CharField.run_validation(field, text), text)
    assert outcome(field.run_validation, text) == by_drf


@pytest.mark.parametrize("year", [EARLIEST_YEAR - 1, EARLIEST_YEAR, LATEST_YEAR, LATEST_YEAR + 1])
@pytest.mark.parametrize("day", ["02-28", "02-30"])
@pytest.mark.parametrize("offset", ["Z", "+00:00", "-00:00", "-05:00", "+05:75", "+25:00", ""])
def test_the_shortcut_for_instants_agrees_with_drf(year, day, offset):
    field = Instant()
    text = f"{year}-{day}T12:00:00{offset}"
    by_drf = outcome(lambda text: serializers.CharField.run_validation(field, text), text)
    assert outcome(field.run_validation, text) == by_drf


def test_declared_fields_include_inherited_ones():
    class Child(serializer_of(first=Text())):
        second = Text()

    assert list(declared_fields(Child)) == ["first", "second"]
