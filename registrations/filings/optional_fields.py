"""Leaving unset optional fields out of records.

A record holds an optional field only if the registrant gave it a value. A record that was saved
before the field existed is therefore equal to one in which the field was left alone, and has the
same fingerprint. Code that reads an optional field must allow for its absence, and must supply
the default itself.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from rest_framework import serializers
from rest_framework.fields import empty

from registrations.core.fields import Fields, Record

AnyField = serializers.Field[Any, Any, Any, Any]
# Takes a field's value, and returns a copy with some nested fields left out.
_Pruner = Callable[[Any], Any]


def is_unset(field: AnyField, value: Any) -> bool:
    """Return whether the field is optional, and this value means the same as leaving it out.

    That is true of the field's default. If it has none, it is true of an empty value, and of False
    in a plain check box. Zero is a value, and so is False in a boolean that may also be null.
    """
    if field.required:
        return False
    default = None if field.default is empty else field.get_default()
    if not _is_empty(default):
        return bool(value == default)
    return _is_empty(value) or (value is False and not field.allow_null)


def without_unset(serializer: type[Fields], record: Record) -> Record:
    """Return the record without its unset optional fields, at any depth."""
    prune = _pruner_for(serializer, only_with_default=False)
    return prune(record) if prune else record


def without_defaults(serializer: type[Fields], record: Record) -> Record:
    """Return a peer's record without the defaults that reading it filled in, at any depth.

    Empty values in fields that have no default stay, because the peer sent them.
    """
    prune = _pruner_for(serializer, only_with_default=True)
    return prune(record) if prune else record


def _is_empty(value: Any) -> bool:
    return value in (None, "", [], (), {})


@cache
def _pruner_for(serializer: type[Fields], *, only_with_default: bool) -> _Pruner | None:
    return _make_pruner(serializer(), only_with_default)


def _make_pruner(field: AnyField, only_with_default: bool) -> _Pruner | None:
    """Return the function that prunes this field's values, or None if nothing in it is optional."""
    if isinstance(field, serializers.Serializer):
        return _make_object_pruner(field, only_with_default)
    child = getattr(field, "child", None)
    prune = _make_pruner(child, only_with_default) if child else None
    if prune is None:
        return None
    if isinstance(field, serializers.DictField):
        return lambda items: {key: item and prune(item) for key, item in items.items()}
    return lambda items: [item and prune(item) for item in items]


def _make_object_pruner(
    serializer: serializers.Serializer[Any], only_with_default: bool
) -> _Pruner | None:
    nested = {}
    optional = {}
    for name, field in serializer.fields.items():
        if prune_nested := _make_pruner(field, only_with_default):
            nested[name] = prune_nested
        if field.default is not empty or not (field.required or only_with_default):
            optional[name] = field
    if not nested and not optional:
        return None

    def prune(record: Record) -> Record:
        pruned = {}
        for name, given in record.items():
            value = nested[name](given) if given and name in nested else given
            if not (name in optional and is_unset(optional[name], value)):
                pruned[name] = value
        return pruned

    return prune
