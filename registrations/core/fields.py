"""The DRF base serializer and the fields that validate all input, from people and from peers.

`Fields`, `Text` and `Instant` have shortcuts for valid input. They must give exactly DRF's result,
so each turns itself off when it meets an option that it does not know. They make a new peer's
sync 41% faster (docs/benchmarks.md).
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import cache, cached_property
from typing import Any, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from django.core.exceptions import ValidationError as DjangoValidationError
from rest_framework import serializers
from rest_framework.fields import SkipField, empty

from protection.call_signs import tidy_call_sign
from protection.channels import TV_CHANNELS
from protection.geodesy import Position
from protection.schedules import EARLIEST_YEAR, LATEST_YEAR
from registrations.core.errors import InvalidError
from registrations.parsing.channels import read_channel
from registrations.parsing.frequencies import read_frequencies
from registrations.parsing.positions import Axis, read_coordinate
from registrations.parsing.text import UnreadableError

Record = dict[str, Any]
Parsed = TypeVar("Parsed")

# Control characters, those that reverse the text after them, and those that XML cannot hold.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_TIMESTAMP = re.compile(r"2[01]\d\d-\d\d-\d\dT\d\d:\d\d:\d\d(Z|[+-]\d\d:\d\d)", re.ASCII)


class Fields(serializers.Serializer[Any]):
    # The base class of the serializers that validate input. Run one with `read_fields`.
    # With `strict` in the context, an unknown field is an error, so a misspelling loses no data.
    # This is not a docstring, because the OpenAPI description would show it for every subclass.

    def to_internal_value(self, data: Any) -> Any:
        if self.context.get("strict") and isinstance(data, dict):
            self._refuse_unknown_fields(data)
        if type(data) is dict and self._shortcut_steps:
            # After any error, DRF's own loop runs and collects all of them.
            with suppress(serializers.ValidationError, DjangoValidationError, SkipField):
                return self._read_by_shortcut(data)
        return super().to_internal_value(data)

    def run_validators(self, value: Any) -> None:
        # DRF walks every field before it finds that there is no validator to run.
        if self.validators:
            super().run_validators(value)

    def _refuse_unknown_fields(self, data: Record) -> None:
        if unknown := [name for name in data if name not in self.fields]:
            message = f"There is no such field. The fields here are {', '.join(self.fields)}."
            errors = {_printable(name): [message] for name in unknown}
            raise serializers.ValidationError(errors, code="unknown_field")

    def _read_by_shortcut(self, data: Record) -> Record:
        """Validate each field as DRF does, but stop at the first error."""
        values = {}
        for name, field, validate in self._shortcut_steps:
            if name in data or field.required or field.default is not empty:
                value = field.run_validation(data.get(name, empty))
                values[name] = validate(value) if validate else value
        return values

    @cached_property
    def _shortcut_steps(self) -> list[tuple[str, Any, Any]]:
        """List each field with its `validate_NAME` method, or none if the shortcut is unsafe."""
        fields = self.fields.items()
        if not all(_is_ordinary(name, field) for name, field in fields):
            return []
        return [(name, field, getattr(self, f"validate_{name}", None)) for name, field in fields]


def _is_ordinary(name: str, field: Any) -> bool:
    """Tell whether a field is read from the key `name`, and written to the same key."""
    probe = object()
    return not field.read_only and field.source == name and field.get_value({name: probe}) is probe


def read_fields(
    fields: type[Fields], data: Any, *, strict: bool = False, leaving: tuple[str, ...] = ()
) -> Record:
    """Validate `data` and return the tidied values, or raise `InvalidError`.

    The fields that `leaving` names are left out, as though the serializer did not have them.
    """
    if data is None:
        raise InvalidError("Send a JSON object.", code="invalid")
    try:
        record: Record = _shared_serializer(fields, strict, leaving).run_validation(data)
    except serializers.ValidationError as error:
        raise InvalidError.from_details(error.detail) from None
    return record


def declared_fields(serializer: type[Fields]) -> dict[str, Any]:
    """Return a serializer class's fields by name, without the cost of building an instance."""
    return serializer._declared_fields


@cache
def _shared_serializer(fields: type[Fields], strict: bool, leaving: tuple[str, ...]) -> Fields:
    """Build a serializer once for all threads, so it must keep no state between uses.

    This answers about 70% more PAWS requests a second (docs/benchmarks.md).
    """
    serializer = fields(context={"strict": strict})
    for name in leaving:
        del serializer.fields[name]
    return serializer


def _parse(parser: Callable[..., Parsed], *arguments: object) -> Parsed:
    """Call a function of `registrations.parsing`, and raise its error as DRF's."""
    try:
        return parser(*arguments)
    except UnreadableError as error:
        raise serializers.ValidationError(str(error)) from None


def _printable(name: str) -> str:
    return name[:50].encode(errors="replace").decode()


class _ShortcutField(serializers.CharField):
    """A text field that skips DRF's steps for input that they would return unchanged."""

    def run_validation(self, data: Any = empty) -> Any:
        if type(data) is str and self._has_no_extra_rules and self._is_already_valid(data):
            return data
        return super().run_validation(data)

    def _is_already_valid(self, text: str) -> bool:
        return False

    @cached_property
    def _has_no_extra_rules(self) -> bool:
        """A subclass, `min_length`, `validators=` or `read_only` turns the shortcut off."""
        plain = serializers.CharField(max_length=self.max_length)
        return (
            type(self) in (Text, Instant)
            and len(self.validators) == len(plain.validators)
            and not self.read_only
        )

    def _fits(self, text: str) -> bool:
        return self.max_length is None or len(text) <= self.max_length


class Text(_ShortcutField):
    """One line of text. Runs of white space become one space."""

    def __init__(self, max_length: int = 200, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)

    def to_internal_value(self, data: Any) -> str:
        text = self._tidy(super().to_internal_value(data))
        if _UNPRINTABLE.search(text.replace("\n", "")):
            raise serializers.ValidationError("Remove the control characters from this text.")
        return text

    def _tidy(self, text: str) -> str:
        return " ".join(text.split())

    def _is_already_valid(self, text: str) -> bool:
        return text != "" and self._fits(text) and text.isprintable() and text == self._tidy(text)


class Prose(Text):
    """Text of any number of lines."""

    def __init__(self, max_length: int = 5000, **options: Any) -> None:
        super().__init__(max_length, **options)

    def _tidy(self, text: str) -> str:
        return "\n".join(" ".join(line.split()) for line in text.strip().splitlines())


class _ReasonFields(Fields):
    reason = Text(500, allow_blank=True)


def tidy_reason(reason: str) -> str:
    """Validate the reason that someone gives for a change. It may be empty."""
    return str(read_fields(_ReasonFields, {"reason": reason})["reason"])


class Day(serializers.DateField):
    """A date, returned as ISO 8601 text so that it can be stored in a record."""

    def to_internal_value(self, value: Any) -> Any:
        return super().to_internal_value(value).isoformat()


class CallSign(Text):
    def __init__(self, **options: Any) -> None:
        super().__init__(30, **options)

    def to_internal_value(self, data: Any) -> str:
        typed = super().to_internal_value(data)
        call_sign = tidy_call_sign(typed)
        if not re.fullmatch(r"[A-Z0-9][A-Z0-9()-]{2,}", call_sign):
            raise serializers.ValidationError(
                f"“{typed[:30]}” is not a call sign. Give that of your license or TV station."
            )
        return call_sign


class TimeZone(Text):
    def to_internal_value(self, data: Any) -> str:
        name = super().to_internal_value(data)
        try:
            return ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise serializers.ValidationError(f"“{name[:64]}” is not a known time zone.") from None


def require_tv_channels(*channels: int) -> None:
    if wrong := [str(channel) for channel in channels if channel not in TV_CHANNELS]:
        raise serializers.ValidationError(
            f"Channel {', '.join(wrong)} cannot be registered. Use TV channels 2 to 51, "
            "except 37, which is kept for radio astronomy and medical telemetry."
        )


class Number(serializers.FloatField):
    """A finite number. True and false are refused."""

    def to_internal_value(self, data: Any) -> float:
        number = super().to_internal_value(data)
        if isinstance(data, bool) or not math.isfinite(number):
            self.fail("invalid")
        # Adding zero turns -0.0 into 0.0, so that equal positions have equal hashes.
        return number + 0.0


class Moment(_ShortcutField):
    """An ISO 8601 date and time, with or without an offset."""

    def to_internal_value(self, data: Any) -> str:
        text = super().to_internal_value(data)
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            moment = None
        if moment is None or not re.search(r"\d[Tt ]\d", text):
            raise serializers.ValidationError("Give a date and a time, such as 2027-03-05T19:30.")
        if not EARLIEST_YEAR <= moment.year <= LATEST_YEAR:
            raise serializers.ValidationError(f"Give a year from {EARLIEST_YEAR} to {LATEST_YEAR}.")
        return moment.isoformat(timespec="seconds")


class Instant(Moment):
    """An ISO 8601 date and time that has an offset."""

    def to_internal_value(self, data: Any) -> str:
        text = super().to_internal_value(data)
        if datetime.fromisoformat(text).tzinfo is None:
            raise serializers.ValidationError("Give the time's offset, or Z for UTC.")
        # The offset keeps its spelling, so that a peer's copy is identical to its original.
        if _TIMESTAMP.fullmatch(str(data)):
            return str(data)
        return text.replace("+00:00", "Z") if str(data).endswith("Z") else text

    def _is_already_valid(self, text: str) -> bool:
        if not (_TIMESTAMP.fullmatch(text) and self._fits(text)):
            return False
        try:
            datetime.fromisoformat(text)
        except ValueError:
            return False
        return True


class Degrees(Number):
    """A latitude or longitude, as a number or as text such as 38 53 51.6 N."""

    def __init__(self, axis: Axis) -> None:
        hints = {Axis.LATITUDE: "north, NAD 83", Axis.LONGITUDE: "east, so mostly negative"}
        hint = f"Degrees {hints[axis]}. Text such as {axis.example} is read too."
        super().__init__(min_value=-axis.limit, max_value=axis.limit, help_text=hint)
        self.axis = axis

    def to_internal_value(self, data: Any) -> float:
        typed = data if isinstance(data, str) else super().to_internal_value(data)
        return _parse(read_coordinate, typed, self.axis)


class Channel(serializers.IntegerField):
    """A channel number, as an integer or as text such as "Ch 19" or "503 MHz"."""

    def to_internal_value(self, data: Any) -> int:
        if isinstance(data, str) or (isinstance(data, float) and not data.is_integer()):
            return _parse(read_channel, str(data))
        return super().to_internal_value(data)


class FrequenciesField(serializers.JSONField):
    """Frequencies, as one text or as a list of numbers and texts. They are not stored."""

    def __init__(self) -> None:
        hint = "In place of channels, or besides them: [518.2, 542.875], “470-608 MHz” or a report."
        super().__init__(required=False, allow_null=True, write_only=True, help_text=hint)

    def to_internal_value(self, data: Any) -> Any:
        items = data if isinstance(data, list) else [data]
        if not all(type(each) in (str, int, float) for each in items):
            raise serializers.ValidationError("Give a text, or a list of numbers and texts.")
        texts = [str(each) for each in items]
        if not any(map(str.strip, texts)):
            return None
        separator = "; " if all(type(each) is not str for each in items) else "\n"
        return _parse(read_frequencies, separator.join(texts))


class PositionFields(Fields):
    latitude = Degrees(Axis.LATITUDE)
    longitude = Degrees(Axis.LONGITUDE)


def position_of(fields: Record) -> Position:
    return Position(fields["latitude"], fields["longitude"])
