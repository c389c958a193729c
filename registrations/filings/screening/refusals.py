"""Keep a removed registration from coming back, at this administrator or at any other.

A filing brings one back if it protects any place that any version of it had, on one of its
channels. Its kind does not matter, and nor does the order of its places.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from itertools import product
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from protection.call_signs import call_sign_family
from protection.engine import Engine
from protection.geodesy import Position, distance_km
from protection.shapes import geometry_to_plane, outline_within
from registrations.core.fields import Record
from registrations.filings.fields import contact_keys
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.base import Summary
from registrations.filings.models import Registration
from registrations.filings.screening.filing import Filing
from registrations.filings.screening.queries import refused_sites
from registrations.filings.selectors import versions_of
from registrations.filings.statuses import Status
from registrations.filings.validation.flags import Doubt, FlagCode, flag
from registrations.filings.validation.schedules import first_added_time

# A zone that comes this near to a place counts as protecting it.
_MARGIN_KM = 1.0
# No zone reaches farther than this from the positions in its record.
_FARTHEST_KM = 500


class _Refused(NamedTuple):
    """One version of a registration that was removed or denied."""

    registration: Registration
    record: Record
    summary: Summary


def refuser_of(refused: Registration) -> str:
    was_denied_on_notice = refused.by_grant and refused.status == Status.DENIED
    return "The Commission" if refused.removed_by or was_denied_on_notice else "The administrator"


class Refusals:
    """The removed and denied sites, which are read once for a whole batch of filings."""

    def __init__(self, get_engine: Callable[[], Engine]) -> None:
        self._get_engine = get_engine

    def doubts(self, filing: Filing) -> list[Doubt]:
        """Return a doubt for each removed or denied registration that the filing brings back."""
        if not self._by_channel:
            return []
        found: dict[str, Doubt] = {}
        for refused in self._sharing_a_channel(filing):
            other = refused.registration
            if other.id in found and found[other.id].holds:
                continue
            holds = _holds(filing, refused)
            if holds is not None and self._protects_its_place(filing, refused):
                detail = (
                    f"{refuser_of(other)} {other.status} {other.id}, for the same site and channel."
                )
                found[other.id] = Doubt(flag(FlagCode.REMOVED_BEFORE, detail), holds)
        return [found[other_id] for other_id in sorted(found)]

    def _sharing_a_channel(self, filing: Filing) -> list[_Refused]:
        channels = filing.summary.channels
        found = {
            id(each): each for channel in channels for each in self._by_channel.get(channel, ())
        }
        return [each for each in found.values() if each.registration.id != filing.record["id"]]

    @cached_property
    def _by_channel(self) -> dict[int, list[_Refused]]:
        # A peer's own decisions bind only that peer. The Commission's bind every administrator.
        refused = [each for each in refused_sites() if each.removed_by or not each.is_copy]
        versions = versions_of([each.record for each in refused])
        by_channel = defaultdict(list)
        for registration in refused:
            kind = registration.definition
            distinct = {}
            for record in versions[registration.id]:
                summary = kind.summary(record)
                key = (*summary.call_signs, *summary.channels, *kind.outlines(record))
                distinct[key] = _Refused(registration, record, summary)
            for version in distinct.values():
                for channel in version.summary.channels:
                    by_channel[channel].append(version)
        return by_channel

    def _protects_its_place(self, filing: Filing, refused: _Refused) -> bool:
        outlines = refused.registration.definition.outlines(refused.record)
        own_outlines = filing.kind.outlines(filing.record)
        if filing.kind.confidential:
            pairs = product(map(outline_within, own_outlines), map(outline_within, outlines))
            return any(own.intersection(other).area for own, other in pairs)
        near = [
            outline
            for outline in outlines
            if any(distance_km(outline[0], own[0]) <= _FARTHEST_KM for own in own_outlines)
        ]
        if not near:
            return False
        for zone in filing.kind.zones(filing.record, self._get_engine()):
            widest = zone.footprints()[0].geometry
            places = (geometry_to_plane(_geometry_of(outline), zone.centre) for outline in near)
            if any(widest.dwithin(place, _MARGIN_KM) for place in places):
                return True
        return False


def _geometry_of(outline: tuple[Position, ...]) -> BaseGeometry:
    if len(outline) > 1:
        return outline_within(outline)
    return shapely.Point(outline[0].longitude, outline[0].latitude)


def _holds(filing: Filing, refused: _Refused) -> bool | None:
    """Return whether a filing at the refused record's place is held, or only flagged.

    Return None if it is neither, because it comes from someone who had no part in that record.
    """
    other = refused.registration
    is_secret = bool(filing.kind.confidential or other.definition.confidential)
    if is_secret and filing.kind is not other.definition:
        return None
    is_removed = other.status == Status.REMOVED
    shares_call_sign = not _families(filing.summary).isdisjoint(_families(refused.summary))
    both_proved = filing.is_proved and refused.record.get("call_sign_proved")
    if filing.belongs_with(other.organisation_id) or (both_proved and shares_call_sign):
        return is_removed
    # The call sign's real holder does not answer for an impostor. And a flag that any stranger
    # could raise would tell where a secret area was.
    if filing.is_proved or is_secret:
        return None
    if shares_call_sign and filing.kind.is_receive_site == other.definition.is_receive_site:
        return is_removed and (not filing.is_for_tonight or _repeats_whole(filing, refused))
    shares_contact = not contact_keys(filing.record).isdisjoint(contact_keys(refused.record))
    return False if shares_contact or _repeats_whole(filing, refused) else None


def _families(summary: Summary) -> set[str]:
    return set(map(call_sign_family, summary.call_signs))


def _repeats_whole(filing: Filing, refused: _Refused) -> bool:
    """Return whether the filing has every channel and every coming time of the refused record."""
    if not set(refused.summary.channels) <= set(filing.summary.channels):
        return False
    own = filing.kind.timetable(filing.record)
    theirs = KINDS[refused.record["kind"]].timetable(refused.record)
    if own is None or theirs is None:
        return own is theirs
    return theirs.is_used_after(filing.now) and not first_added_time(theirs, own, filing.now)
