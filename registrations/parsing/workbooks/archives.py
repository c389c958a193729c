"""Read the XML inside a zipped workbook, an element at a time."""

from collections.abc import Iterator
from typing import Any, cast
from zipfile import ZipFile

from lxml import etree


def elements(archive: ZipFile, member: str, *names: str) -> Iterator[Any]:
    """Yield each whole element that has one of these names, in any namespace, and then free it.

    A member that is missing has none.
    """
    by_lower_name = {each.lower().replace("\\", "/"): each for each in archive.namelist()}
    if member.lower() not in by_lower_name:
        return
    with archive.open(by_lower_name[member.lower()]) as stream:
        tags = [f"{{*}}{name}" for name in names]
        for _, element in etree.iterparse(stream, tag=tags, resolve_entities=False):
            yield element
            element.clear()
            while element.getprevious() is not None:
                del cast(Any, element.getparent())[0]


def local_name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def attributes(element: Any) -> dict[str, str]:
    """Return an element's attributes, by their names without a namespace."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}
