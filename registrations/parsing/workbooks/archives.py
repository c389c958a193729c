"""Read the XML inside a zipped workbook, an element at a time."""

from collections.abc import Iterator
from typing import IO, Any, cast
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
        try:
            yield from _parse(stream, [f"{{*}}{name}" for name in names])
        except etree.XMLSyntaxError as error:
            # The parser reports a lack of memory as a fault in the file.
            if error.code == etree.ErrorTypes.ERR_NO_MEMORY:
                raise MemoryError from None
            raise


def _parse(stream: IO[bytes], tags: list[str]) -> Iterator[Any]:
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
