"""Edition 2010: the rule as the Second Memorandum Opinion and Order, FCC 10-174, left it."""

from collections.abc import Sequence

from protection.channels import TV_CHANNELS, Band, slots_of
from protection.curves import Curve
from protection.devices import Device, DeviceClass
from protection.editions import places_2010 as places
from protection.editions.figures import ContourLevel, Edition, KeyholeLimits
from protection.editions.terms import EXEMPT, Farthest, Ladders, Offer, Separation, Terms
from protection.reasons import ANTENNA, GROUND, Reason, Source, SourceKind, occupied_by
from protection.stations import Modulation

# 15.707(a), (b); 15.709(a). One watt into a 6 dBi antenna is 36 dBm.
_FIXED_DBM = 36
_PORTABLE_DBM = 20
_BESIDE_TV_DBM = 16
_FIXED_SLOTS = slots_of((channel for channel in TV_CHANNELS if channel not in (3, 4)), _FIXED_DBM)
_PORTABLE_SLOTS = slots_of((channel for channel in TV_CHANNELS if channel >= 21), _PORTABLE_DBM)
# 15.709(b)(2)
_MAX_GROUND_HAAT_M = 76
# 15.712(a)(2). Each row starts with the lowest antenna height, in metres, to which it applies.
_TV = ((10, Separation(14.4, 0.74)), (3, Separation(8.0, 0.1)), (0, Separation(6.0, 0.1)))
_TV_WIDEST = _TV[0][1]
_TV_NARROWEST = _TV[-1][1]
# 15.712(f)(1)
MICROPHONE_KM = {DeviceClass.FIXED: 1.0, DeviceClass.MODE2: 0.4}

_HEIGHT_LIMIT = "; a fixed device's limit is {1:g} m."
_RESERVED = Source(SourceKind.RULE, "reserved", "Reserved for wireless microphones")
_ONLY_BETWEEN_FIXED = Reason(
    range(2, 21),
    "15.707(b)",
    Source(SourceKind.RULE, "portable", "It serves portable devices"),
    "Channels below 21 are only for fixed devices that talk to other fixed devices.",
)


class Edition2010(Edition):
    def terms(self, device: Device, ground_haat_m: float) -> Terms:
        antenna_m = device.antenna_m if device.kind is DeviceClass.FIXED else 0
        co_channel_km, adjacent_km = next(row for lowest_m, row in _TV if antenna_m >= lowest_m)
        if _is_portable(device):
            adjacent = ((_BESIDE_TV_DBM, EXEMPT), (_PORTABLE_DBM, adjacent_km))
            tv = Ladders(((_PORTABLE_DBM, co_channel_km),), adjacent)
        else:
            tv = Ladders(((_FIXED_DBM, co_channel_km),), ((_FIXED_DBM, adjacent_km),))
        return Terms(
            tv, _TV_NARROWEST.co_channel_km, MICROPHONE_KM[device.kind], protects_venues=True
        )

    def height_reasons(self, device: Device, ground_haat_m: float) -> list[Reason]:
        reasons = []
        if device.antenna_m > self.max_antenna_m:
            template = "The antenna is {0:g} m above ground" + _HEIGHT_LIMIT
            figures = (device.antenna_m, self.max_antenna_m)
            reasons.append(Reason(TV_CHANNELS, self.antenna_rule, ANTENNA, template, figures))
        if ground_haat_m > _MAX_GROUND_HAAT_M:
            template = "The ground here is {0:.1f} m above average terrain" + _HEIGHT_LIMIT
            figures = (ground_haat_m, _MAX_GROUND_HAAT_M)
            reasons.append(Reason(TV_CHANNELS, self.antenna_rule, GROUND, template, figures))
        return reasons

    def offer(self, device: Device, reasons: Sequence[Reason]) -> Offer:
        """Return the device's slots, with two vacant channels reserved for microphones.

        Under 15.707(a) they are the first vacant channel on each side of 37 or, if one side has
        none, the two nearest.
        """
        occupied = occupied_by(reasons)
        below = [each for each in range(36, 13, -1) if each not in occupied]
        above = [each for each in range(38, 52) if each not in occupied]
        if below and above:
            reserved: tuple[int, ...] = (below[0], above[0])
        else:
            reserved = tuple(sorted((below + above)[:2]))
        template = "One of the two vacant channels nearest 37, kept free for wireless microphones."
        reserving = Reason(reserved, "15.712(f)(2)", _RESERVED, template)
        slots = _PORTABLE_SLOTS if _is_portable(device) else _FIXED_SLOTS
        if device.serves_mode1 and not _is_portable(device):
            return Offer(slots, [reserving, _ONLY_BETWEEN_FIXED], reserved)
        return Offer(slots, [reserving], reserved)


def _is_portable(device: Device) -> bool:
    """Return whether the answer is limited to a portable device's channels and power.

    A Mode I device has those limits, but its serving device's distances (15.711(b)(3)(iv)).
    """
    return device.kind is DeviceClass.MODE2 or device.for_mode1


EDITION_2010 = Edition2010(
    name="2010",
    title="FCC 10-174 (2010)",
    paws_ruleset="FccTvBandWhiteSpace-2010",  # RFC 7545, section 9.1.2.1
    kinds=frozenset(
        {
            "mvpd_receive_site",
            "translator_receive_site",
            "temporary_bas",
            "licensed_lpas",
            "event_venue",
            "fixed_device",
        }
    ),
    channels=TV_CHANNELS,
    left_out={},
    schedule_hours=48,  # 15.713(a)(1)
    recheck_hours=24,  # 15.711(b)(3)
    recheck_after_moving_m=100,  # 15.711(b)(3)(ii)
    silent_months=None,
    location_accuracy_m=50,  # 15.711(b)
    usual_antenna_m=30,
    max_antenna_m=30,
    antenna_rule="15.709(b)(2)",
    # 15.712(a)(1)
    contour_levels={
        (Modulation.ANALOG, Band.LOW_VHF): ContourLevel(47, Curve.F50_50),
        (Modulation.ANALOG, Band.HIGH_VHF): ContourLevel(56, Curve.F50_50),
        (Modulation.ANALOG, Band.UHF): ContourLevel(64, Curve.F50_50),
        (Modulation.DIGITAL, Band.LOW_VHF): ContourLevel(28, Curve.F50_90),
        (Modulation.DIGITAL, Band.HIGH_VHF): ContourLevel(36, Curve.F50_90),
        (Modulation.DIGITAL, Band.UHF): ContourLevel(41, Curve.F50_90),
    },
    farthest=Farthest(_TV_WIDEST.co_channel_km, max(MICROPHONE_KM.values()), keyhole_circle_km=8),
    microphone_channels=tuple(channel for channel in TV_CHANNELS if channel >= 7),  # 15.713(h)(9)
    venue_notice_days=30,  # 15.713(h)(9)
    microphones_per_channel=(6, 8),  # 15.713(h)(9)(vi)
    receive_site=KeyholeLimits("15.712(b)", 30, arc=Separation(80, 20), circle=Separation(8, 2)),
    max_outside_contour_km=80,  # 15.713(c)(2)
    waiver_days=90,  # Paragraph 23 of the order
    bas_link=KeyholeLimits("15.712(c)", 30, arc=Separation(80, 20), circle=Separation(8, 2)),
    land_mobile_area=Separation(134, 131),  # 15.712(d)
    land_mobile_base=Separation(54, 51),  # 15.712(d)
    land_mobile_area_radius_km=80,  # 90.305(a)
    land_mobile_areas=places.LAND_MOBILE_AREAS,
    offshore_areas=places.OFFSHORE_AREAS,
    observatory_km=2.4,  # 15.712(h)
    observatories=places.OBSERVATORIES,
    closed_areas=(),
)
