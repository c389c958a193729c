"""The distances of 15.712 in km, as amended by 84 FR 34798."""

from typing import NamedTuple

from protection.editions.terms import EXEMPT

# A fixed device's row depends on its antenna's height above average terrain. The first row is for
# less than 3 m, and a new one starts at each of these heights. A boundary is in the higher row.
ROWS_FROM_M = (3, 10, 30, 50, 75, 100, 150, 200)
POWERS_DBM = (16, 20, 24, 28, 32, 36, 40)


class DistanceTable(NamedTuple):
    """The distances from one protected service, for each class of device.

    A row has one distance for each of `POWERS_DBM`, and ends at the highest power that the rule
    tabulates.
    """

    fixed: tuple[tuple[float, ...], ...]
    # A fixed device that talks to Mode I devices adds the first at 40 mW, and the second above it.
    added_for_mode1: tuple[float, float]
    portable: tuple[float, ...]
    portable_with_mode1: tuple[float, ...]


class TablePair(NamedTuple):
    """The tables for a protected channel and for the channels adjacent to it."""

    co_channel: DistanceTable
    adjacent: DistanceTable


# 15.712(a)(2)(v)
_TV_CO_CHANNEL = (
    (1.3, 1.7, 2.1, 2.7, 3.3, 4.0, 4.5),
    (2.4, 3.1, 3.8, 4.8, 6.1, 7.3, 8.5),
    (4.2, 5.1, 6.0, 7.1, 8.9, 11.1, 13.9),
    (5.4, 6.5, 7.7, 9.2, 11.5, 14.3, 19.1),
    (6.6, 7.9, 9.4, 11.1, 13.9, 18.0, 23.8),
    (7.7, 9.2, 10.9, 12.8, 17.2, 21.1, 27.2),
    (9.4, 11.1, 13.2, 16.5, 21.4, 25.3, 32.3),
    (10.9, 12.7, 15.8, 19.5, 24.7, 28.5, 36.4),
    (12.1, 14.3, 18.2, 22.0, 27.3, 31.2, 39.5),
)
_TV_ADJACENT_FROM_20_DBM = (
    (0.1, 0.1, 0.1, 0.1, 0.2, 0.2),
    (0.1, 0.2, 0.2, 0.2, 0.3, 0.4),
    (0.2, 0.3, 0.3, 0.4, 0.5, 0.6),
    (0.3, 0.3, 0.4, 0.5, 0.7, 0.8),
    (0.3, 0.4, 0.5, 0.7, 0.8, 0.9),
    (0.4, 0.5, 0.6, 0.8, 1.0, 1.1),
    (0.5, 0.6, 0.8, 0.9, 1.2, 1.3),
    (0.5, 0.7, 0.9, 1.1, 1.4, 1.5),
    (0.6, 0.8, 1.0, 1.2, 1.5, 1.7),
)
# 15.712(i)(4)
_UPLINK_CO_CHANNEL = (
    (5, 6, 7, 9, 12, 15, 19),
    (9, 11, 14, 17, 22, 27, 34),
    (15, 19, 24, 30, 38, 47, 60),
    (20, 24, 31, 38, 49, 60, 60),
    (24, 30, 37, 47, 60, 60, 60),
    (27, 34, 43, 54, 60, 60, 60),
    (33, 42, 53, 60, 60, 60, 60),
    (39, 49, 60, 60, 60, 60, 60),
    (43, 54, 60, 60, 60, 60, 60),
)
_UPLINK_ADJACENT_FROM_20_DBM = (
    (0.1, 0.2, 0.2, 0.3, 0.4, 0.4),
    (0.3, 0.3, 0.4, 0.5, 0.6, 0.8),
    (0.4, 0.6, 0.7, 0.9, 1.1, 1.4),
    (0.6, 0.7, 0.9, 1.2, 1.4, 1.8),
    (0.7, 0.9, 1.1, 1.4, 1.8, 2.2),
    (0.8, 1.0, 1.3, 1.6, 2.0, 2.6),
    (1.0, 1.3, 1.6, 2.0, 2.5, 3.1),
    (1.2, 1.4, 1.8, 2.3, 2.9, 3.6),
    (1.3, 1.6, 2.0, 2.6, 3.2, 4.1),
)
# 15.712(j)(1)(ii) and (2)(ii)
_TELEMETRY_CO_CHANNEL = (0.38, 0.70, 1.20, 1.55, 1.90, 2.20, 2.70, 3.15, 3.50)
_TELEMETRY_ADJACENT = (0.008, 0.013, 0.020, 0.032, 0.050, 0.071)

TV = TablePair(
    co_channel=DistanceTable(
        fixed=_TV_CO_CHANNEL,
        added_for_mode1=(1.3, 1.7),
        portable=(1.3, 1.7),
        portable_with_mode1=(2.6, 3.4),
    ),
    # 15.712(a)(2)(ii): a device of 40 mW need keep no distance.
    adjacent=DistanceTable(
        fixed=tuple((EXEMPT, *row) for row in _TV_ADJACENT_FROM_20_DBM),
        added_for_mode1=(0, 0.1),
        portable=(EXEMPT, 0.1),
        portable_with_mode1=(EXEMPT, 0.2),
    ),
)
UPLINK = TablePair(
    co_channel=DistanceTable(
        fixed=_UPLINK_CO_CHANNEL,
        added_for_mode1=(5, 6),
        portable=(5, 6),
        portable_with_mode1=(10, 12),
    ),
    # Here nothing exempts 40 mW, so it keeps the distance of the next power up.
    adjacent=DistanceTable(
        fixed=tuple((row[0], *row) for row in _UPLINK_ADJACENT_FROM_20_DBM),
        added_for_mode1=(0.1, 0.1),
        portable=(0.1, 0.1),
        portable_with_mode1=(0.3, 0.3),
    ),
)
TELEMETRY = TablePair(
    co_channel=DistanceTable(
        fixed=tuple((km,) for km in _TELEMETRY_CO_CHANNEL),
        added_for_mode1=(0.38, 0.38),
        portable=(0.38,),
        portable_with_mode1=(0.76,),
    ),
    # These distances are the same at all nine heights.
    adjacent=DistanceTable(
        fixed=(_TELEMETRY_ADJACENT,) * 9,
        added_for_mode1=(0.008, 0.013),
        portable=(0.008, 0.013),
        portable_with_mode1=(0.016, 0.026),
    ),
)
