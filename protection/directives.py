"""What only the Commission can order: channels closed in an area, and devices that get none."""

from collections.abc import Sequence
from dataclasses import dataclass

from protection.channels import EVERY_CHANNEL
from protection.geodesy import Position
from protection.reasons import Reason, Source
from protection.schedules import Span
from protection.shapes import Area
from protection.zones import Enquiry, Extent, Footprint

# Covers the seams between the pieces of a large area.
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
    def extent(self) -> Extent:
        return Extent(self.shape.radius_km + _SEAM_KM)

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
    return Reason(EVERY_CHANNEL, "15.715(k)", directive, template)
