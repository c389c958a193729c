"""Use the parsers of typed text inside Django's form fields."""

from collections.abc import Callable
from typing import TypeVar

from django import forms

from registrations.parsing.text import UnreadableError

Read = TypeVar("Read")


def parse_field(read: Callable[..., Read], *arguments: object) -> Read:
    try:
        return read(*arguments)
    except UnreadableError as error:
        raise forms.ValidationError(str(error)) from None
