"""Read certified devices from the Equipment Authorization System, as JSON or XML (KDB 953436).

The elements that wrap the rows are not documented, so any object with an FCC ID counts as a row,
at any depth.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import ElementTree

from federation.fcc.readers.base import FileError, ParsedFile, parse_date
from registrations.equipment.models import FCC_ID, GRANTED, DeviceType, tidy_fcc_id
from registrations.equipment.services import Authorization
from registrations.parsing.text import printable

_Row = dict[str, str]


@dataclass
class EquipmentFile(ParsedFile):
    authorizations: list[Authorization] = field(default_factory=list)


def is_this_format(text: str) -> bool:
    return text.lstrip().startswith(("[", "{", "<")) and bool(re.search(r"(?i)fcc_?id", text))


def is_empty_list(text: str) -> bool:
    return "".join(text.split()) == "[]"


def read(text: str) -> EquipmentFile:
    """Parse the file. A bad row is only skipped, because another row may be a revocation."""
    result = EquipmentFile("EAS")
    for row in _rows(text.strip()):
        fcc_id = tidy_fcc_id(row["fccid"])
        status = row.get("status", "").upper()
        equipment_class = row.get("equipmentclass", "").upper()
        # A revocation counts even if its class is blank.
        needs_class = bool(equipment_class) or status == GRANTED
        if not FCC_ID.fullmatch(fcc_id):
            result.skip(fcc_id[:30], "not an FCC ID")
        elif not status:
            result.skip(fcc_id, "no status")
        elif needs_class and equipment_class not in DeviceType.values:
            result.skip(fcc_id, f"class {equipment_class or 'blank'} is not a TV bands device's")
        else:
            date = parse_date(row.get("statusdate", ""))
            purpose = row.get("applicationpurpose", "")
            result.authorizations.append(
                Authorization(fcc_id, equipment_class, status[:40], date, purpose)
            )
    if not result.authorizations:
        raise FileError(" ".join(["It holds no authorizations that can be used.", *result.remarks]))
    if undated := sum(not each.date for each in result.authorizations):
        result.notes.append(f"{undated:,} rows have no date that can be read.")
    return result


def _rows(text: str) -> list[_Row]:
    try:
        objects = _xml_objects(text) if text.startswith("<") else _json_objects(json.loads(text))
        rows = [
            {_normalise_name(name): _clean_value(value) for name, value in each.items()}
            for each in objects
        ]
    except (ValueError, ParseError, RecursionError) as error:
        raise FileError(f"It is cut off or damaged ({error}). Fetch it again.") from None
    return [row for row in rows if "fccid" in row]


def _json_objects(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for inner in value:
            yield from _json_objects(inner)


def _xml_objects(text: str) -> Iterator[dict[str, Any]]:
    for element in ElementTree.fromstring(text).iter():
        yield element.attrib | {child.tag: child.text for child in element}


def _normalise_name(name: str) -> str:
    """Return a field's name in lower case, without its XML namespace or any separators."""
    return re.sub(r"{.*}|[\s_-]", "", name).lower()


def _clean_value(value: Any) -> str:
    """Return a value as one short, printable line, or "" if it is not text or an integer."""
    if not isinstance(value, str | int):
        return ""
    return printable(" ".join(str(value).split()))[:200]
