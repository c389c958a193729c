"""The zones that came with the 600 MHz auction: medical telemetry, and licensees' areas."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from protection.channels import RADIO_ASTRONOMY_CHANNEL, adjacent_to
from protection.editions import FARTHEST
from protection.editions.terms import Ladders, step_missed
from protection.reasons import Reason
from protection.wireless_band import Affected
from protection.zones import AroundShape, Enquiry, Extent, Footprint

_TELEMETRY = Affected((RADIO_ASTRONOMY_CHANNEL,), adjacent_to(RADIO_ASTRONOMY_CHANNEL))


@dataclass(slots=True, eq=False)
class _Perimeter(AroundShape):
    def _reasons(
        self,
        gap_km: float,
        margin_km: float,
        rule: str,
        words: str,
        ladders: Ladders,
        affected: Affected,
    ) -> Iterator[Reason]:
        for ladder, channels, where in zip(ladders, affected, ("this", "an adjacent"), strict=True):
            if channels and (missed := step_missed(ladder, gap_km, margin_km)):
                template = words + (", so power is limited to {2:g} dBm." if missed[0] else ".")
                figures = (where, 1000 * missed[1], missed[0])
                yield Reason(channels, rule, self.source, template, figures, missed[0])


@dataclass(slots=True, eq=False)
class TelemetryZone(_Perimeter):
    """15.712(j): a health care facility that uses channel 37."""

    @property
    def extent(self) -> Extent:
        return Extent(self.shape.radius_km + FARTHEST.telemetry_km)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        if not (ladders := enquiry.terms.telemetry):
            return ()
        words = "Within {1:,.0f} m of medical telemetry on {0} channel"
        gap_km = self.shape.gap_km(offset)
        return list(
            self._reasons(gap_km, enquiry.margin_km, "15.712(j)", words, ladders, _TELEMETRY)
        )

    def footprints(self) -> list[Footprint]:
        return [self._widened("co_channel", "Medical telemetry on channel 37", 0)]


@dataclass(slots=True, eq=False)
class WirelessZone(_Perimeter):
    """15.712(i). Its outline and start are not public (15.715(m)), so nothing here tells them."""

    uplink: Affected
    downlink: Affected
    commenced: datetime

    @property
    def extent(self) -> Extent:
        return Extent(self.shape.radius_km + FARTHEST.wireless_km)

    def restrict(self, offset: complex, enquiry: Enquiry) -> Sequence[Reason]:
        terms, margin_km, window = enquiry
        # For the whole of any window that it reaches into: a schedule would give the hour away.
        if not (terms.uplink and terms.downlink) or window.end <= self.commenced:
            return ()
        gap_km, words = (
            self.shape.gap_km(offset),
            "A 600 MHz licensee is protected here on {0} channel",
        )
        return [
            *self._reasons(gap_km, margin_km, "15.712(i)(4)", words, terms.uplink, self.uplink),
            *self._reasons(gap_km, margin_km, "15.712(i)(5)", words, terms.downlink, self.downlink),
        ]

    def footprints(self) -> list[Footprint]:
        return []
