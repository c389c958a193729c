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
# Words that unrelated companies share.
_COMMON_WORDS = re.compile(
    r"the|of|and|inc(orporated)?|corp(oration)?|co(mpany)?|ll?c|ll?p|ltd|limited|partnership|group|"
    r"holdings?|licen[sc](e|ee|es|ing)|subsidiary|broadcast(ing|ers)?|television|tv|radio|media|"
    r"stations?|communications?|productions?|services?|audio|sound|test|\w"
)
_ALIKE = 0.8


def known_as(call_sign: str, engine: Engine) -> list[str]:
    """The stations' or licences' call signs that it may mean. People give ULS file numbers too."""
    if stations := list(engine.directory.matching(call_sign)):
        return stations
    plain = call_sign.replace("-", "")
    licences = microphone_licences().filter(
        Q(call_sign__in=(call_sign, plain)) | Q(file_number=plain)
    )
    return list(dict.fromkeys(licences.values_list("call_sign", flat=True)))


def call_sign_flags(call_sign: str, engine: Engine) -> list[Flag]:
    if known_as(call_sign, engine):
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
    known, stem = known_as(call_sign, engine), without_suffix(call_sign)
    stations = current_transmitters().filter(stem=stem, call_sign__in=known).order_by("stem")
    licensees = [filed["licensee"] for filed in stations.values_list("filed", flat=True)]
    licensees += (
        microphone_licences().filter(call_sign__in=known).values_list("licensee", flat=True)
    )
    licensees = [name for name in licensees if _words(name)]
    # A station's staff name it by its call sign, which its licensee's name seldom holds.
    if not licensees or any(_alike(owner, name) for name in (*licensees, stem)):
        return []
    return [
        flag(FlagCode.OWNER_MISMATCH, f"{call_sign} is licensed to {licensees[0]}, not {owner}.")
    ]


def _alike(one: str, other: str) -> bool:
    first, second = _words(one), _words(other)
    spelling = SequenceMatcher(None, "".join(first), "".join(second))
    return not set(first).isdisjoint(second) or spelling.ratio() >= _ALIKE


def _words(name: str) -> list[str]:
    words = re.findall(r"[^\W_]+", name.casefold())
    return [word for word in words if not _COMMON_WORDS.fullmatch(word)]
