"""The fields that kinds of registration share, and how each is read."""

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
from rest_framework.fields import empty

from protection.call_signs import tidy_call_sign
from protection.channels import TV_CHANNELS
from protection.geodesy import Position
from protection.schedules import (
    EARLIEST_YEAR,
    LATEST_YEAR,
)
from registrations.core.errors import InvalidError
from registrations.parsing.channels import read_channel
from registrations.parsing.positions import Axis, read_coordinate
from registrations.parsing.text import UnreadableError

Record = dict[str, Any]
Read = TypeVar("Read")


# Control characters, those that reverse the text after them, and those that XML cannot hold.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


_STAMP = re.compile(r"2[01]\d\d-\d\d-\d\dT\d\d:\d\d:\d\d(Z|[+-]\d\d:\d\d)", re.ASCII)


class Fields(serializers.Serializer[Any]):
    """With ``strict`` in the context, a misspelt field is an error and not a silent loss."""

    def to_internal_value(self, data: Any) -> Any:
        if self.context.get("strict") and isinstance(data, dict):
            message = [f"There is no such field. The fields here are {', '.join(self.fields)}."]
            if unknown := {_printable(name): message for name in data if name not in self.fields}:
                raise serializers.ValidationError(unknown, code="unknown_field")
        if type(data) is dict:
            with suppress(serializers.ValidationError, DjangoValidationError):
                return self._read_if_valid(data)
        return super().to_internal_value(data)

    def run_validators(self, value: Any) -> None:
        """None of ours has any, and DRF takes long to find that out."""

    def _read_if_valid(self, data: Record) -> Record:
        """DRF's own loop, which also gathers every error, costs several times this one."""
        values = {}
        for name, field, validate in self._steps:
            if name in data or field.required or field.default is not empty:
                value = field.run_validation(data.get(name, empty))
                values[name] = validate(value) if validate else value
        return values

    @cached_property
    def _steps(self) -> list[tuple[str, Any, Any]]:
        fields = self.fields.items()
        return [(name, field, getattr(self, f"validate_{name}", None)) for name, field in fields]


def read_fields(
    fields: type[Fields], data: Any, *, strict: bool = False, leaving: tuple[str, ...] = ()
) -> Record:
    if data is None:
        raise InvalidError("Send a JSON object.", code="invalid")
    try:
        record: Record = _reader(fields, strict, leaving).run_validation(data)
    except serializers.ValidationError as error:
        raise InvalidError.from_details(error.detail) from None
    return record


def declared_fields(serializer: type[Fields]) -> dict[str, Any]:
    """Return a serializer class's fields by name, without the cost of building an instance."""
    return serializer._declared_fields


@cache
def _reader(fields: type[Fields], strict: bool, leaving: tuple[str, ...]) -> Fields:
    """Building a serializer costs far more than using one."""
    reader = fields(context={"strict": strict})
    for name in leaving:
        del reader.fields[name]
    return reader


def _as_typed(read: Callable[..., Read], *arguments: object) -> Read:
    try:
        return read(*arguments)
    except UnreadableError as error:
        raise serializers.ValidationError(str(error)) from None


def _printable(name: str) -> str:
    return name[:50].encode(errors="replace").decode()


class Text(serializers.CharField):
    """One line."""

    def __init__(self, max_length: int = 200, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)

    def run_validation(self, data: Any = empty) -> Any:
        # Nearly all text is tidy already, and takes this short way.
        plain = type(self) is Text and type(data) is str and 0 < len(data) <= (self.max_length or 0)
        if plain and data.isprintable() and data == self._tidy(data):
            return data
        return super().run_validation(data)

    def run_validators(self, value: str) -> None:
        # The rest look for what is not printable, a character at a time.
        if len(value) > (self.max_length or 0) or not value.isprintable():
            super().run_validators(value)

    def to_internal_value(self, data: Any) -> str:
        text = self._tidy(data if type(data) is str else super().to_internal_value(data))
        if _UNPRINTABLE.search(text.replace("\n", "")):
            raise serializers.ValidationError("Remove the control characters from this text.")
        return text

    def _tidy(self, text: str) -> str:
        return " ".join(text.split())


class Prose(Text):
    """Any number of lines."""

    def __init__(self, max_length: int = 5000, **options: Any) -> None:
        super().__init__(max_length, **options)

    def _tidy(self, text: str) -> str:
        return "\n".join(" ".join(line.split()) for line in text.strip().splitlines())


class _ReasonFields(Fields):
    reason = Text(500, allow_blank=True)


def tidy_reason(reason: str) -> str:
    return str(read_fields(_ReasonFields, {"reason": reason})["reason"])


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> Any:
        return super().to_internal_value(value).isoformat()


class CallSign(Text):
    def __init__(self, **options: Any) -> None:
        super().__init__(30, **options)

    def to_internal_value(self, data: Any) -> str:
        call_sign = tidy_call_sign(typed := super().to_internal_value(data))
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
    def run_validation(self, data: Any = empty) -> Any:
        lowest, highest = self.min_value, self.max_value
        # Nearly every position takes this short way.
        if type(data) is float and lowest is not None and highest and lowest <= data <= highest:
            return data + 0.0
        return super().run_validation(data)

    def to_internal_value(self, data: Any) -> float:
        if isinstance(data, bool) or not math.isfinite(number := super().to_internal_value(data)):
            self.fail("invalid")
        return number + 0.0


class Moment(serializers.CharField):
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
    def run_validation(self, data: Any = empty) -> Any:
        # As we spell them ourselves.
        if type(data) is str and _STAMP.fullmatch(data):
            with suppress(ValueError):
                return datetime.fromisoformat(data) and data
        return super().run_validation(data)

    def to_internal_value(self, data: Any) -> str:
        text = super().to_internal_value(data)
        if datetime.fromisoformat(text).tzinfo is None:
            raise serializers.ValidationError("Give the time's offset, or Z for UTC.")
        # As it was spelt, so that a copy is identical to its original.
        return text.replace("+00:00", "Z") if str(data).endswith("Z") else text


class Degrees(Number):
    """A number, or text in any of the usual spellings."""

    def __init__(self, axis: Axis) -> None:
        hints = {Axis.LATITUDE: "north, NAD 83", Axis.LONGITUDE: "east, so mostly negative"}
        hint = f"Degrees {hints[axis]}. Text such as {axis.example} is read too."
        super().__init__(min_value=-axis.limit, max_value=axis.limit, help_text=hint)
        self.axis = axis

    def to_internal_value(self, data: Any) -> float:
        typed = data if isinstance(data, str) else super().to_internal_value(data)
        return _as_typed(read_coordinate, typed, self.axis)


class Channel(serializers.IntegerField):
    def to_internal_value(self, data: Any) -> int:
        if isinstance(data, str) or (isinstance(data, float) and not data.is_integer()):
            return _as_typed(read_channel, str(data))
        return super().to_internal_value(data)


class PositionFields(Fields):
    latitude = Degrees(Axis.LATITUDE)
    longitude = Degrees(Axis.LONGITUDE)


def position_of(fields: Record) -> Position:
    return Position(fields["latitude"], fields["longitude"])
