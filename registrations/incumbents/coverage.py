"""Read what the loaded stations, terrain and licensees lack."""

from collections import defaultdict
from itertools import starmap

import shapely
from django.conf import settings
from shapely.geometry.base import BaseGeometry

from protection.channels import Band, band_of
from protection.completeness import Listed, Shortfalls, shortfalls
from protection.contours import WITHOUT_TERRAIN, farthest_reach_km
from protection.gaps import SQUARE_RADIUS_KM, UnsurveyedContour
from protection.geodesy import Box, Position, box_around
from protection.jurisdiction import reaches_united_states
from protection.stations import Modulation
from registrations.incumbents.models import Transmitter, UnoutlinedLicensee
from registrations.incumbents.selectors import current_transmitters, edition


def station_shortfalls() -> Shortfalls:
    columns = ("country", "filed__service", "channel", "latitude", "longitude")
    rows = current_transmitters().order_by().values_list(*columns)
    return shortfalls(list(starmap(Listed, rows)), settings.TVWS_SITES_OFF_THE_AIR)


def unsurveyed_contours() -> list[UnsurveyedContour]:
    """Return the contours that were computed without all of their terrain."""
    rows = current_transmitters().filter(assumptions__icontains=WITHOUT_TERRAIN).order_by()
    # The curves take many stations at once, if those have one band and one modulation.
    by_curve: dict[tuple[Band, Modulation], list[Transmitter]] = defaultdict(list)
    for row in rows.only("call_sign", "country", "channel", "latitude", "longitude", "filed"):
        by_curve[band_of(row.channel), Modulation(row.filed["modulation"])].append(row)
    contours = []
    for (band, modulation), group in by_curve.items():
        erp_kw = [row.filed["erp_kw"] for row in group]
        rcamsl_m = [row.filed["rcamsl_m"] for row in group]
        reaches_km = farthest_reach_km(band, modulation, erp_kw, rcamsl_m, edition()).tolist()
        contours += [
            UnsurveyedContour(row.call_sign, row.country, Position(row.latitude, row.longitude), km)
            for row, km in zip(group, reaches_km, strict=True)
        ]
    return contours


def contours_needing_terrain(reaching: Box | None = None) -> list[UnsurveyedContour]:
    """Return the unsurveyed contours that can make a gap in the United States, or in one area."""
    # A gap is given to a whole square, so it can lie the width of one beyond a contour's reach.
    margin_km = edition().farthest.tv_km + 2 * SQUARE_RADIUS_KM
    needing = []
    for contour in unsurveyed_contours():
        reach = _outline(box_around(contour.position, contour.reach_km + margin_km))
        if reaching:
            reach &= _outline(reaching)
        if not reach.is_empty and reaches_united_states(reach):
            needing.append(contour)
    return needing


def _outline(box: Box) -> BaseGeometry:
    return shapely.box(box.west, box.south, box.east, box.north)


def unoutlined_blocks() -> str:
    """Return the letters of the 600 MHz blocks that have a licensee without an outline."""
    return "".join(
        sorted(set("".join(UnoutlinedLicensee.objects.values_list("blocks", flat=True))))
    )
