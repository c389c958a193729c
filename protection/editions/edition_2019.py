"""Edition 2019: the rule as amended to July 2019.

docs/edition-2019.md says which text that is, and how we read it.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from protection.channels import EVERY_CHANNEL, Band, Slot, slots_of
from protection.devices import Device, DeviceClass
from protection.editions import places_2019 as places
from protection.editions import tables_2019 as tables
from protection.editions.edition_2010 import EDITION_2010, MICROPHONE_KM
from protection.editions.figures import Edition
from protection.editions.terms import Farthest, HighPower, Ladder, Ladders, Offer, Separation, Terms
from protection.reasons import ANTENNA, Reason, SourceKind
from protection.wireless_band import SERVICE_BAND_CHANNELS

# 15.709(a)
_LESS_CONGESTED_DBM = 40
_FIXED_DBM = 36
_PORTABLE_DBM = 20
_LOWEST_DBM = 16
# 15.709(g)(1)
_MAX_ANTENNA_AT_LOWEST_POWER_M = 10
_MAX_HAAT_M = 250
# 15.711(e)(3)
_MAX_HAAT_FOR_MODE1_M = 106
# 15.703
_BANDS = {Band.LOW_VHF: range(2, 7), Band.HIGH_VHF: range(7, 14), Band.UHF: range(14, 37)}
# 15.707(a)(2)
_DUPLEX_GAP = Slot(None, 657, 663, (45, 46), _LOWEST_DBM)
# 15.712(b)(3), (c)(2), (d)
_HIGH_POWER = HighPower(_FIXED_DBM, Separation(10.2, 2.5), Separation(136 - 134, 131.5 - 131))
# 15.712(i)(5)
_DOWNLINK = Ladders(((_LESS_CONGESTED_DBM, 35),), ((_LESS_CONGESTED_DBM, 31),))

_LATER = "to later amendments, whose tables this database lacks."


class Edition2019(Edition):
    def terms(self, device: Device, ground_haat_m: float) -> Terms:
        row = bisect_right(tables.ROWS_FROM_M, ground_haat_m + device.antenna_m)
        return _terms(device.kind, row, device.serves_mode1 or device.for_mode1)

    def height_reasons(self, device: Device, ground_haat_m: float) -> list[Reason]:
        haat_m = ground_haat_m + device.antenna_m
        reasons = []
        if device.antenna_m > self.max_antenna_m:
            template = "The antenna is {0:g} m above ground; the limit is {1:g} m anywhere."
            figures = (device.antenna_m, self.max_antenna_m)
            reasons.append(Reason(EVERY_CHANNEL, self.antenna_rule, ANTENNA, template, figures))
        opening = "The antenna is {0:.1f} m above average terrain; "
        if haat_m > _MAX_HAAT_M:
            template = opening + "heights above {1:g} m belong " + _LATER
            figures = (haat_m, _MAX_HAAT_M)
            reasons.append(Reason(EVERY_CHANNEL, self.antenna_rule, ANTENNA, template, figures))
        if haat_m > _MAX_HAAT_FOR_MODE1_M and (device.serves_mode1 or device.for_mode1):
            template = opening + "above {1:g} m it may not serve Mode I devices."
            figures = (haat_m, _MAX_HAAT_FOR_MODE1_M)
            reasons.append(Reason(EVERY_CHANNEL, "15.711(e)(3)", ANTENNA, template, figures))
        return reasons

    def offer(self, device: Device, reasons: Sequence[Reason]) -> Offer:
        if device.kind is DeviceClass.MODE2:
            return Offer(_slots(_PORTABLE_DBM, (), with_vhf=False))
        less_congested = _less_congested_bands(reasons)
        antenna_reasons = []
        if self.usual_antenna_m < device.antenna_m <= self.max_antenna_m:
            template = (
                "The antenna is {0:g} m above ground; outside a less congested area the limit "
                "is {1:g} m."
            )
            figures = (device.antenna_m, self.usual_antenna_m)
            channels = _congested_channels(less_congested)
            antenna_reasons.append(Reason(channels, self.antenna_rule, ANTENNA, template, figures))
        too_high_for_40_mw = device.antenna_m > _MAX_ANTENNA_AT_LOWEST_POWER_M
        if too_high_for_40_mw and (channels_at_40_mw := _channels_at_lowest_power(reasons)):
            template = "At 40 mW an antenna may be no more than {0:g} m above ground."
            limit = (_MAX_ANTENNA_AT_LOWEST_POWER_M,)
            antenna_reasons.append(
                Reason(channels_at_40_mw, self.antenna_rule, ANTENNA, template, limit)
            )
        if device.for_mode1:
            slots = _slots(_PORTABLE_DBM, (), with_vhf=False)
        else:
            # 15.707(b): VHF is for fixed devices that talk only to each other.
            slots = _slots(_FIXED_DBM, less_congested, with_vhf=not device.serves_mode1)
        return Offer(slots, antenna_reasons, less_congested=less_congested)


@cache
def _terms(kind: DeviceClass, row: int, with_mode1: bool) -> Terms:
    """Return the terms for a class of device. ``row`` is a fixed device's row of the tables."""

    def ladder(table: tables.DistanceTable) -> Ladder:
        if kind is DeviceClass.MODE2:
            distances = table.portable_with_mode1 if with_mode1 else table.portable
        else:
            # 15.709(a)(1)(ii): a Mode I device is limited to 40 mW only if its server is.
            lowest, *others = table.fixed[row]
            at_lowest, at_others = table.added_for_mode1 if with_mode1 else (0, 0)
            distances = (lowest + at_lowest, *(km + at_others for km in others))
        return tuple(zip(tables.POWERS_DBM, distances, strict=False))

    return Terms(
        tv=Ladders(*map(ladder, tables.TV)),
        # 15.703: this is the distance for a fixed device of 40 mW, 3 m above average terrain.
        vacant_km=tables.TV.co_channel.fixed[bisect_right(tables.ROWS_FROM_M, 3)][0],
        microphone_km=MICROPHONE_KM[kind],
        protects_venues=False,
        margin_widens_vacant_km=True,
        high_power=_HIGH_POWER if kind is DeviceClass.FIXED else None,
        telemetry=Ladders(*map(ladder, tables.TELEMETRY)),
        uplink=Ladders(*map(ladder, tables.UPLINK)),
        downlink=_DOWNLINK,
    )


def _less_congested_bands(reasons: Sequence[Reason]) -> tuple[Band, ...]:
    """Return the bands in which the place is a less congested area.

    Under 15.703, at least half of such a band's channels are open to a fixed device of 40 mW at
    3 m. Only a TV station's distance depends on the device. Anything else that closes a channel to
    the asking device, at any time in the answer's window, closes it to that reference device too.
    """
    closed: set[int] = set()
    for reason in reasons:
        if reason.source.kind is SourceKind.STATION:
            if reason.occupies:
                closed.update(reason.channels)
        elif reason.max_eirp_dbm is None:
            closed.update(reason.channels)
    return tuple(
        band
        for band, channels in _BANDS.items()
        if 2 * len(closed.intersection(channels)) <= len(channels)
    )


def _channels_at_lowest_power(reasons: Sequence[Reason]) -> list[int]:
    """Return the channels of the TV bands, which end at 36, that a reason limits to 40 mW."""
    limited = (each.channels for each in reasons if each.max_eirp_dbm == _LOWEST_DBM)
    return sorted({channel for channels in limited for channel in channels if channel <= 36})


@cache
def _congested_channels(less_congested: tuple[Band, ...]) -> tuple[int, ...]:
    """Return the channels that are in none of the less congested bands.

    The 600 MHz service band counts as UHF. Channel 37 and the duplex gap are in no band.
    """
    relaxed = {channel for band in less_congested for channel in _BANDS[band]}
    if Band.UHF in less_congested:
        relaxed.update(SERVICE_BAND_CHANNELS)
    return tuple(channel for channel in EVERY_CHANNEL if channel not in relaxed)


@cache
def _slots(usual_dbm: float, less_congested: tuple[Band, ...], *, with_vhf: bool) -> list[Slot]:
    """Return the slots of 15.707(a) and their power limits (15.709(a)), in order of frequency."""
    lowest_channel = 2 if with_vhf else 14
    channels = {*range(lowest_channel, 37), *SERVICE_BAND_CHANNELS}
    # From 602 MHz, where channel 36 begins, to 620 MHz, the limit is 4 W everywhere.
    at_10_watts = channels - {36, *_congested_channels(less_congested)}
    slots = (
        *slots_of(at_10_watts, _LESS_CONGESTED_DBM),
        *slots_of(channels - at_10_watts, usual_dbm),
        *slots_of([37], _LOWEST_DBM),
        _DUPLEX_GAP,
    )
    return sorted(slots, key=lambda each: each.lower_mhz)


# The highest fixed device that serves Mode I devices keeps the widest distances.
_WIDEST = _terms(DeviceClass.FIXED, len(tables.ROWS_FROM_M), with_mode1=True)
assert _WIDEST.telemetry
assert _WIDEST.uplink

# Every figure that is not named here is as it was in 2010.
EDITION_2019 = replace(
    Edition2019(**vars(EDITION_2010)),
    name="2019",
    title="the amendments of July 2019",
    kinds=EDITION_2010.kinds - {"event_venue"} | {"wmts", "licensee_600mhz"},
    channels=EVERY_CHANNEL,
    left_out={
        "mobile": f"Mobile devices belong {_LATER}",
        "narrowband": f"Narrowband devices belong {_LATER}",
        "over 10 W": f"Powers above 10 W, such as 16 W, belong {_LATER}",
    },
    recheck_hours=1,  # 15.711(h)(1)
    silent_months=3,  # 15.715(o)
    max_antenna_m=100,
    antenna_rule="15.709(g)(1)",
    farthest=Farthest(
        tv_km=_WIDEST.tv.co_channel[-1][1],
        microphone_km=_WIDEST.microphone_km,
        keyhole_circle_km=_HIGH_POWER.keyhole_circle.co_channel_km,
        beyond_land_mobile_km=_HIGH_POWER.beyond_land_mobile.co_channel_km,
        telemetry_km=_WIDEST.telemetry.co_channel[-1][1],
        wireless_km=_WIDEST.uplink.co_channel[-1][1],
    ),
    microphone_channels=tuple(range(7, 37)),
    observatories=places.OBSERVATORIES,
    closed_areas=places.CLOSED_AREAS,
)
