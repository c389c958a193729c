"""The places that 15.712(h) and (k) name, as amended by 84 FR 34798."""

from protection.channels import RADIO_ASTRONOMY_CHANNEL
from protection.editions.figures import ClosedArea, Observatory
from protection.editions.places_2010 import dms
from protection.geodesy import Position

# 15.712(h)(1)
OBSERVATORIES = (
    Observatory("Sugar Grove, WV", (dms((38, 30, 58), (79, 16, 48)),)),
    Observatory("Table Mountain, CO", (dms((40, 8, 2), (105, 14, 40)),)),
    Observatory("Arecibo Observatory", (dms((18, 20, 37), (66, 45, 11)),)),
    Observatory("Green Bank Telescope", (dms((38, 25, 59), (79, 50, 23)),)),
    Observatory("VLBA Pie Town, NM", (dms((34, 18, 4), (108, 7, 9)),)),
    Observatory("VLBA Kitt Peak, AZ", (dms((31, 57, 23), (111, 36, 45)),)),
    Observatory("VLBA Los Alamos, NM", (dms((35, 46, 30), (106, 14, 44)),)),
    Observatory("VLBA Fort Davis, TX", (dms((30, 38, 6), (103, 56, 41)),)),
    Observatory("VLBA North Liberty, IA", (dms((41, 46, 17), (91, 34, 27)),)),
    Observatory("VLBA Brewster, WA", (dms((48, 7, 52), (119, 41, 0)),)),
    Observatory("VLBA Owens Valley, CA", (dms((37, 13, 54), (118, 16, 37)),)),
    Observatory("VLBA St. Croix, VI", (dms((17, 45, 24), (64, 35, 1)),)),
    Observatory("VLBA Hancock, NH", (dms((42, 56, 1), (71, 59, 12)),)),
    Observatory("VLBA Mauna Kea, HI", (dms((19, 48, 5), (155, 27, 20)),)),
)

# 15.712(h)(2). Kitt Peak's corners are printed in an order whose sides cross, so their convex
# hull is used.
_AROUND_THE_VLBA = {
    "VLBA Pie Town, NM": (
        dms((35, 25, 56.28), (107, 44, 56.4)),
        dms((35, 15, 57.24), (107, 41, 27.6)),
        dms((33, 52, 14.16), (107, 30, 25.2)),
        dms((33, 22, 39.36), (107, 49, 26.4)),
        dms((33, 57, 38.52), (109, 36, 10.8)),
        dms((34, 4, 46.2), (109, 34, 12)),
        dms((34, 27, 20.88), (109, 12, 43.2)),
        dms((35, 15, 30.24), (108, 25, 55.2)),
    ),
    "VLBA Kitt Peak, AZ": (
        dms((34, 8, 18.24), (111, 36, 46.8)),
        dms((33, 54, 10.08), (109, 38, 20.4)),
        dms((32, 9, 25.56), (113, 42, 3.6)),
        dms((31, 29, 15.72), (111, 33, 43.2)),
        dms((33, 20, 36.6), (113, 36, 14.4)),
        dms((34, 9, 20.52), (112, 34, 37.2)),
    ),
    "VLBA Los Alamos, NM": (
        dms((36, 25, 54.12), (106, 6, 7.2)),
        dms((36, 32, 26.88), (105, 59, 27.6)),
        dms((36, 45, 23.4), (105, 48, 3.6)),
        dms((36, 48, 10.44), (105, 30, 21.6)),
        dms((36, 13, 37.92), (105, 26, 38.4)),
        dms((35, 38, 40.92), (105, 48, 36)),
        dms((35, 36, 51.48), (105, 49, 30)),
        dms((34, 6, 17.28), (107, 10, 48)),
        dms((34, 16, 18.12), (107, 17, 16.8)),
        dms((35, 21, 22.68), (106, 51, 7.2)),
    ),
    "VLBA Fort Davis, TX": (
        dms((30, 42, 16.92), (103, 55, 22.8)),
        dms((30, 35, 49.92), (103, 41, 52.8)),
        dms((30, 32, 35.88), (103, 43, 4.8)),
        dms((30, 25, 20.64), (103, 49, 48)),
        dms((30, 24, 30.24), (103, 52, 30)),
        dms((30, 26, 14.28), (103, 57, 54)),
        dms((30, 33, 3.6), (104, 9, 10.8)),
        dms((30, 40, 3.36), (104, 5, 9.6)),
        dms((30, 43, 11.28), (103, 58, 48)),
    ),
    "VLBA North Liberty, IA": (
        dms((42, 3, 27), (90, 54, 16.56)),
        dms((41, 59, 3.12), (90, 46, 49.44)),
        dms((41, 34, 19.2), (90, 51, 11.16)),
        dms((41, 19, 27.12), (90, 58, 58.8)),
        dms((41, 2, 9.96), (91, 7, 18.84)),
        dms((41, 7, 51.24), (92, 3, 44.64)),
        dms((41, 50, 3.12), (92, 36, 20.16)),
        dms((42, 28, 50.16), (91, 44, 35.16)),
    ),
    "VLBA Brewster, WA": (
        dms((48, 18, 0.36), (119, 35, 27.6)),
        dms((48, 16, 40.08), (119, 34, 51.6)),
        dms((48, 15, 20.52), (119, 34, 33.6)),
        dms((48, 12, 26.64), (119, 34, 8.4)),
        dms((48, 7, 51.96), (119, 34, 33.6)),
        dms((48, 6, 44.64), (119, 34, 48)),
        dms((47, 58, 44.4), (119, 36, 3.6)),
        dms((47, 55, 6.6), (119, 37, 40.8)),
        dms((47, 52, 48.72), (119, 39, 3.6)),
        dms((48, 0, 49.68), (119, 59, 6)),
        dms((48, 26, 59.64), (119, 46, 4.8)),
        dms((48, 26, 8.52), (119, 43, 22.8)),
    ),
    "VLBA Owens Valley, CA": (
        dms((37, 5, 49.56), (118, 2, 13.2)),
        dms((37, 3, 27.36), (118, 1, 8.4)),
        dms((36, 29, 9.96), (118, 6, 50.4)),
        dms((36, 30, 48.6), (118, 11, 56.4)),
        dms((36, 37, 8.04), (118, 16, 37.2)),
        dms((37, 25, 12.72), (118, 41, 16.8)),
        dms((37, 27, 30.24), (118, 41, 2.4)),
        dms((37, 44, 45.96), (118, 39, 3.6)),
        dms((37, 59, 49.92), (118, 32, 9.6)),
        dms((37, 46, 12.72), (118, 20, 9.6)),
    ),
    "VLBA St. Croix, VI": (
        dms((18, 29, 15.36), (64, 22, 38.28)),
        dms((18, 6, 51.12), (64, 8, 3.84)),
        dms((18, 4, 31.44), (64, 6, 12.24)),
        dms((18, 2, 2.76), (64, 4, 33.96)),
        dms((17, 59, 26.52), (64, 3, 9.36)),
        dms((17, 56, 43.8), (64, 1, 59.52)),
        dms((17, 53, 56.04), (64, 1, 4.8)),
        dms((17, 51, 3.96), (64, 0, 25.56)),
        dms((17, 48, 9.72), (64, 0, 2.16)),
        dms((17, 42, 19.08), (63, 58, 57.36)),
        dms((17, 39, 7.92), (63, 58, 15.96)),
        dms((17, 42, 10.44), (64, 39, 37.44)),
        dms((17, 43, 57), (64, 50, 46.32)),
        dms((18, 7, 24.24), (66, 2, 36.96)),
        dms((18, 16, 13.8), (65, 44, 56.04)),
    ),
    "VLBA Hancock, NH": (
        dms((44, 8, 59.64), (71, 32, 1.68)),
        dms((43, 46, 24.6), (71, 18, 57.6)),
        dms((42, 58, 41.88), (71, 15, 14.04)),
        dms((42, 29, 25.08), (71, 52, 51.96)),
        dms((42, 34, 5.88), (72, 7, 8.76)),
        dms((42, 34, 41.52), (72, 9, 41.76)),
        dms((42, 55, 47.28), (72, 55, 3.72)),
    ),
    "VLBA Mauna Kea, HI": (
        dms((20, 11, 1.32), (153, 3, 43.2)),
        dms((20, 0, 52.92), (152, 35, 56.4)),
        dms((19, 46, 42.6), (152, 35, 34.8)),
        dms((19, 32, 33.36), (152, 36, 28.8)),
        dms((19, 18, 31.68), (152, 38, 38.4)),
        dms((19, 4, 44.04), (152, 42, 7.2)),
        dms((18, 51, 16.56), (152, 46, 51.6)),
        dms((18, 38, 15.72), (152, 52, 44.4)),
        dms((18, 25, 46.56), (152, 59, 49.2)),
        dms((18, 13, 55.2), (153, 7, 55.2)),
        dms((18, 2, 46.68), (153, 17, 6)),
        dms((17, 52, 26.4), (153, 27, 14.4)),
        dms((17, 42, 57.96), (153, 38, 16.8)),
        dms((17, 35, 20.04), (153, 50, 45.6)),
        dms((17, 27, 52.2), (154, 3, 10.8)),
        dms((17, 21, 27), (154, 16, 15.6)),
        dms((17, 16, 8.4), (154, 29, 49.2)),
        dms((17, 11, 57.84), (154, 43, 51.6)),
        dms((17, 8, 57.48), (154, 58, 8.4)),
        dms((17, 7, 9.12), (155, 12, 43.2)),
        dms((17, 23, 53.52), (155, 27, 21.6)),
        dms((19, 29, 13.92), (155, 36, 21.6)),
        dms((19, 47, 53.88), (155, 29, 27.6)),
        dms((19, 48, 52.92), (155, 27, 39.6)),
        dms((19, 48, 58.68), (155, 27, 14.4)),
    ),
}


def _box(south: float, west: float, north: float, east: float) -> tuple[Position, ...]:
    corners = ((south, west), (north, west), (north, east), (south, east))
    return tuple(Position(*each) for each in corners)


# 15.712(h)(3). The islands' boxes are ours, and take in their waters and no other land.
_QUIET_ZONES = {
    "National Radio Quiet Zone": _box(
        *dms((37, 30, 0.4), (80, 29, 59.2)), *dms((39, 15, 0.4), (78, 29, 59))
    ),
    "Puerto Rico, Desecheo, Mona, Vieques and Culebra": _box(17.6, -68.2, 18.8, -65.16),
}


def _closed_on_37(rule: str, outlines: dict[str, tuple[Position, ...]]) -> list[ClosedArea]:
    return [
        ClosedArea(f"{name}, channel 37", rule, "radio astronomy", RADIO_ASTRONOMY_CHANNEL, outline)
        for name, outline in outlines.items()
    ]


CLOSED_AREAS = (
    *_closed_on_37("15.712(h)(2)", _AROUND_THE_VLBA),
    *_closed_on_37("15.712(h)(3)", _QUIET_ZONES),
    # 15.712(k) closes 488 to 494 MHz. The second box is the chain of atolls to the northwest.
    ClosedArea("Hawaii", "15.712(k)", "closed channel 17", 17, _box(18.5, -161, 22.7, -154.3)),
    ClosedArea(
        "Northwestern Hawaii", "15.712(k)", "closed channel 17", 17, _box(22.5, -179, 29, -161)
    ),
)
