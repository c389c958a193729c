"""Checking a licensee's call sign and name against the Commission's records."""

import re
from collections.abc import Callable, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from django.db.models import Q

from protection.call_signs import without_suffix
from protection.engine import Engine
from registrations.filings.validation.flags import Doubt, Flag, FlagCode, flag
from registrations.incumbents.models import Licence
from registrations.incumbents.selectors import (
    current_transmitters,
    has_all_link_licences,
    has_microphone_licences,
    licences_in,
)


class LicenceList(NamedTuple):
    """The licences whose call signs a kind of registration may give, besides a TV station's."""

    name: str
    services: Sequence[str]
    # Until it is loaded, a call sign that is missing from it may still be real.
    is_loaded: Callable[[], bool]


MICROPHONE_LICENCES = LicenceList(
    "microphone license", Licence.MICROPHONE_SERVICES, has_microphone_licences
)
LINK_LICENCES = LicenceList(
    "broadcast auxiliary license", Licence.CALL_SIGN_SERVICES, has_all_link_licences
)

# Unrelated companies share these words, so they are ignored when names are compared.
_COMMON_WORDS = re.compile(
    r"the|of|and|inc(orporated)?|corp(oration)?|co(mpany)?|ll?c|ll?p|ltd|limited|partnership|group|"
    r"holdings?|licen[sc](e|ee|es|ing)|subsidiary|broadcast(ing|ers)?|television|tv|radio|media|"
    r"stations?|communications?|productions?|services?|audio|sound|test|\w"
)
_MIN_SIMILARITY = 0.8


def matching_call_signs(
    call_sign: str, engine: Engine, services: Sequence[str] = Licence.CALL_SIGN_SERVICES
) -> list[str]:
    """Return the call signs of the TV stations, or else the licences, that this one may mean.

    People also give a licence's ULS file number in place of its call sign.
    """
    if stations := list(engine.directory.matching(call_sign)):
        return stations
    unhyphenated = call_sign.replace("-", "")
    licences = licences_in(services).filter(
        Q(call_sign__in=(call_sign, unhyphenated)) | Q(file_number=unhyphenated)
    )
    return list(dict.fromkeys(licences.values_list("call_sign", flat=True)))


def unlisted_doubt(call_sign: str, licences: LicenceList) -> Doubt:
    """Return the doubt about a call sign that matches nothing. It holds once the list is loaded."""
    if licences.is_loaded():
        detail = f"{call_sign} is neither a TV station nor an active {licences.name} in ULS."
        return Doubt(flag(FlagCode.UNKNOWN_CALL_SIGN, detail), holds=True)
    detail = (
        f"{call_sign} is not a loaded TV station, and has not been checked "
        f"against the Commission's {licences.name}s."
    )
    return Doubt(flag(FlagCode.UNVERIFIED_CALL_SIGN, detail))


def licensee_names(call_signs: Sequence[str]) -> list[str]:
    """Return the names in which the stations or the licences with these call signs are held."""
    stems = set(map(without_suffix, call_signs))
    stations = current_transmitters().filter(stem__in=stems, call_sign__in=call_signs)
    names = [
        filed["licensee"] for filed in stations.order_by("stem").values_list("filed", flat=True)
    ]
    if not names:
        licences = licences_in(Licence.CALL_SIGN_SERVICES).filter(call_sign__in=call_signs)
        names = list(licences.values_list("licensee", flat=True))
    return [name for name in dict.fromkeys(names) if name]


def owner_flags(owner: str, call_sign: str, engine: Engine) -> list[Flag]:
    """Flag an owner whose name resembles neither the call sign nor its licensee's name."""
    names = licensee_names(matching_call_signs(call_sign, engine, MICROPHONE_LICENCES.services))
    stem = without_suffix(call_sign)
    licensees = [name for name in names if _distinctive_words(name)]
    # A station's staff often give its call sign as the owner, in place of the licensee's name.
    if not licensees or any(_are_similar(owner, name) for name in (*licensees, stem)):
        return []
    return [
        flag(FlagCode.OWNER_MISMATCH, f"{call_sign} is licensed to {licensees[0]}, not {owner}.")
    ]


def _are_similar(one: str, other: str) -> bool:
    """Return whether two company names share a distinctive word, or are spelled much alike."""
    first = _distinctive_words(one)
    second = _distinctive_words(other)
    spelling = SequenceMatcher(None, "".join(first), "".join(second))
    return not set(first).isdisjoint(second) or spelling.ratio() >= _MIN_SIMILARITY


def _distinctive_words(name: str) -> list[str]:
    words = re.findall(r"[^\W_]+", name.casefold())
    return [word for word in words if not _COMMON_WORDS.fullmatch(word)]
