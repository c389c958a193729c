"""Checking a microphone licensee's call sign and name against the Commission's records."""

import re
from difflib import SequenceMatcher

from django.db.models import Q

from protection.call_signs import without_suffix
from protection.engine import Engine
from registrations.filings.validation.flags import Flag, FlagCode, flag
from registrations.incumbents.selectors import current_transmitters, microphone_licences

CALL_SIGN_FLAG_CODES = (
    FlagCode.UNVERIFIED_CALL_SIGN,
    FlagCode.UNKNOWN_CALL_SIGN,
    FlagCode.OWNER_MISMATCH,
)
# Unrelated companies share these words, so they are ignored when names are compared.
_COMMON_WORDS = re.compile(
    r"the|of|and|inc(orporated)?|corp(oration)?|co(mpany)?|ll?c|ll?p|ltd|limited|partnership|group|"
    r"holdings?|licen[sc](e|ee|es|ing)|subsidiary|broadcast(ing|ers)?|television|tv|radio|media|"
    r"stations?|communications?|productions?|services?|audio|sound|test|\w"
)
_MIN_SIMILARITY = 0.8


def matching_call_signs(call_sign: str, engine: Engine) -> list[str]:
    """Return the call signs of the TV stations, or else the licences, that this one may mean.

    People also give a licence's ULS file number in place of its call sign.
    """
    if stations := list(engine.directory.matching(call_sign)):
        return stations
    unhyphenated = call_sign.replace("-", "")
    licences = microphone_licences().filter(
        Q(call_sign__in=(call_sign, unhyphenated)) | Q(file_number=unhyphenated)
    )
    return list(dict.fromkeys(licences.values_list("call_sign", flat=True)))


def call_sign_flags(call_sign: str, engine: Engine) -> list[Flag]:
    """Flag a call sign that belongs to no TV station and no microphone licence.

    The flag is a holding flag only if the microphone licences have been loaded.
    """
    if matching_call_signs(call_sign, engine):
        return []
    if microphone_licences().exists():
        detail = f"{call_sign} is neither a TV station nor an active microphone license in ULS."
        return [flag(FlagCode.UNKNOWN_CALL_SIGN, detail)]
    detail = (
        f"{call_sign} is not a loaded TV station, and has not been checked "
        "against the Commission's microphone licenses."
    )
    return [flag(FlagCode.UNVERIFIED_CALL_SIGN, detail)]


def owner_flags(owner: str, call_sign: str, engine: Engine) -> list[Flag]:
    """Flag an owner whose name resembles neither the call sign nor its licensee's name."""
    call_signs = matching_call_signs(call_sign, engine)
    stem = without_suffix(call_sign)
    stations = current_transmitters().filter(stem=stem, call_sign__in=call_signs).order_by("stem")
    licences = microphone_licences().filter(call_sign__in=call_signs)
    names = [filed["licensee"] for filed in stations.values_list("filed", flat=True)]
    names += licences.values_list("licensee", flat=True)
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
