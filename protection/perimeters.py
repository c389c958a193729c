"""Zones that the 600 MHz auction added: medical telemetry, and wireless licensees' areas."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from protection.channels import RADIO_ASTRONOMY_CHANNEL, adjacent_to
from protection.editions import FARTHEST
from protection.editions.terms import Ladders, step_missed
from protection.reasons import Reason
from protection.wireless_band import AffectedChannels
from protection.zones import AroundShape, Enquiry, Extent, Footprint

_TELEMETRY = AffectedChannels((RADIO_ASTRONOMY_CHANNEL,), adjacent_to(RADIO_ASTRONOMY_CHANNEL))


@dataclass(slots=True, eq=False)
class _LadderZone(AroundShape):
    """A zone whose separation grows with the device's power, by the steps of a ladder."""

    def _reasons(
        self,
        gap_km: float,
        margin_km: float,
        rule: str,
        opening: str,
        ladders: Ladders,
        affected: AffectedChannels,
    ) -> Iterator[Reason]:
        """Yield the co-channel and adjacent reasons that apply, each starting with ``opening``."""
        for ladder, channels, which in zip(ladders, affected, ("this", "an adjacent"), strict=True):
            if channels and (missed := step_missed(ladder, gap_km, margin_km)):
                dbm, needed_km = missed
                ending = ", so power is limited to {2:g} dBm." if dbm else "."
                figures = (which, 1000 * needed_km, dbm)
                yield Reason(channels, rule, self.source, opening + ending, figures, dbm)


@dataclass(slots=True, eq=False)
class TelemetryZone(_LadderZone):
    """A health care facility that uses channel 37 for medical telemetry (15.712(j))."""

    @property
    def extent(self) -> Extent:
        return Extent(self.shape.radius_km + FARTHEST.telemetry_km)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        if not (ladders := enquiry.terms.telemetry):
            return ()
        text = "Within {1:,.0f} m of medical telemetry on {0} channel"
        gap_km = self.shape.gap_km(offset)
        return list(
            self._reasons(gap_km, enquiry.margin_km, "15.712(j)", text, ladders, _TELEMETRY)
        )

    def footprints(self) -> list[Footprint]:
        return [self._footprint("co_channel", "Medical telemetry on channel 37", 0)]


@dataclass(slots=True, eq=False)
class WirelessZone(_LadderZone):
    """An area where a 600 MHz licensee operates (15.712(i)).

    Its outline and start date are not public (15.715(m)), so the zone has no footprints and its
    reasons give neither.
    """

    uplink: AffectedChannels
    downlink: AffectedChannels
    commenced: datetime

    @property
    def extent(self) -> Extent:
        return Extent(self.shape.radius_km + FARTHEST.wireless_km)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        terms, margin_km, window = enquiry
        if not (terms.uplink and terms.downlink):
            return ()
        # A start within the window restricts the whole window: a schedule would reveal the hour.
        if window.end <= self.commenced:
            return ()
        gap_km = self.shape.gap_km(offset)
        text = "A 600 MHz licensee is protected here on {0} channel"
        return [
            *self._reasons(gap_km, margin_km, "15.712(i)(4)", text, terms.uplink, self.uplink),
            *self._reasons(gap_km, margin_km, "15.712(i)(5)", text, terms.downlink, self.downlink),
        ]

    def footprints(self) -> list[Footprint]:
        return []
