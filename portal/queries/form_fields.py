"""Use the parsers of typed text inside Django's form fields."""

from collections.abc import Callable
from typing import TypeVar

from django import forms

from registrations.parsing.text import UnreadableError

Value = TypeVar("Value")


def parse_field(parse: Callable[..., Value], *arguments: object) -> Value:
    """Call a parser, and raise its error as a form's `ValidationError`."""
    try:
        return parse(*arguments)
    except UnreadableError as error:
        raise forms.ValidationError(str(error)) from None
