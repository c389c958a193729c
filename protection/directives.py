"""The Commission's directives that change answers: closed channels and barred devices."""

from collections.abc import Sequence
from dataclasses import dataclass

from protection.channels import EVERY_CHANNEL
from protection.geodesy import Position
from protection.reasons import Reason, Source
from protection.schedules import Span
from protection.shapes import Area
from protection.zones import Enquiry, Extent, Footprint

# A large area is cut into pieces. This margin covers the seams between them.
_SEAM_KM = 0.005


@dataclass(slots=True, eq=False)
class ClosureZone:
    """An area where the Commission has closed channels (FCC 10-174, paragraphs 71 and 84)."""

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
        if self.during.end <= enquiry.window.start or self.during.start >= enquiry.window.end:
            return ()
        if self.shape.gap_km(offset) > enquiry.margin_km + _SEAM_KM:
            return ()
        template = "The Commission has closed this channel here ({0})."
        figures = (self.reference,)
        # The reason is always timed, so that a closure neither moves the reserved channels nor
        # makes its channel look safe for microphones.
        spans = (self.during,)
        return (Reason(self.channels, "15.715(e)", self.source, template, figures, spans=spans),)

    def footprints(self) -> list[Footprint]:
        label = f"Closed by the Commission: {self.reference}"
        return [Footprint("co_channel", label, self.shape.geometry())]


class BarredDevices:
    """The devices, and whole models, that must be told that no channel is available (15.715(k))."""

    def __init__(self, barred: Sequence[tuple[str, str, Source]] = ()) -> None:
        """Take (FCC ID, serial number, directive) triples. An empty serial bars a whole model."""
        self._by_device = {(fcc_id, serial.upper()): source for fcc_id, serial, source in barred}

    def directive_for(self, fcc_id: str, serial_number: str) -> Source | None:
        """Return the directive that bars this device or its model, if there is one."""
        whole_model = self._by_device.get((fcc_id, ""))
        return whole_model or self._by_device.get((fcc_id, serial_number.upper()))


def barred_device_reason(directive: Source) -> Reason:
    """Return the reason that closes every channel to a device that the directive bars."""
    template = "The Commission has directed that this device be given no channels ({name})."
    return Reason(EVERY_CHANNEL, "15.715(k)", directive, template)
