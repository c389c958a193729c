"""What only the Commission can order: channels closed in an area, and devices that get none."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import shapely
from shapely.geometry.base import BaseGeometry

from protection.channels import TV_CHANNELS
from protection.geodesy import Position
from protection.jurisdiction import territory
from protection.reasons import Reason, Source
from protection.schedules import Span
from protection.shapes import Area, plane_of
from protection.zones import Enquiry, Footprint

# A zone's plane is true for some 200 km, so a larger area is cut into squares.
_SQUARE_DEG = 2
# Covers the seams between them.
_SEAM_KM = 0.005


@dataclass(slots=True, eq=False)
class ClosureZone:
    """Paragraphs 71 and 84 of the order: channels marked unavailable on the Commission's word."""

    source: Source
    shape: Area
    channels: tuple[int, ...]
    during: Span
    reference: str

    @property
    def centre(self) -> Position:
        return self.shape.centre

    @property
    def reach_km(self) -> float:
        return self.shape.radius_km + _SEAM_KM

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        over = self.during.end <= enquiry.window.start or self.during.start >= enquiry.window.end
        if over or self.shape.gap_km(offset) > enquiry.margin_km + _SEAM_KM:
            return ()
        template = "The Commission has closed this channel here ({0})."
        # Always timed, so that it neither moves the reserved pair nor looks safe for microphones.
        figures, spans = (self.reference,), (self.during,)
        return (Reason(self.channels, "15.715(e)", self.source, template, figures, spans=spans),)

    def footprints(self) -> list[Footprint]:
        label = f"Closed by the Commission: {self.reference}"
        return [Footprint("co_channel", label, self.shape.geometry())]


def pieces_of(area: BaseGeometry) -> Iterator[Area]:
    """The parts of an area, given in (longitude, latitude), where the rule applies."""
    west, south, east, north = (math.floor(edge / _SQUARE_DEG) for edge in area.bounds)
    for row, column in product(range(south, north + 1), range(west, east + 1)):
        x, y = _SQUARE_DEG * column, _SQUARE_DEG * row
        square = shapely.box(x, y, x + _SQUARE_DEG, y + _SQUARE_DEG)
        if territory().intersects(square) and (piece := area & square).area:
            left, bottom, right, top = piece.bounds
            centre = Position((bottom + top) / 2, (left + right) / 2)
            yield Area(centre, plane_of(piece, centre))


class Bars:
    """15.715(k): the devices, and whole models, that are told that no channels are available."""

    def __init__(self, barred: Sequence[tuple[str, str, Source]] = ()) -> None:
        """Each is an FCC ID, a serial number or nothing for the whole model, and the directive."""
        self._by_device = {(fcc_id, serial.upper()): source for fcc_id, serial, source in barred}

    def on(self, fcc_id: str, serial_number: str) -> Source | None:
        found = self._by_device.get
        return found((fcc_id, "")) or found((fcc_id, serial_number.upper()))


def barring(directive: Source) -> Reason:
    template = "The Commission has directed that this device be given no channels ({name})."
    return Reason(TV_CHANNELS, "15.715(k)", directive, template)
