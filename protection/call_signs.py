"""Normalizing call signs as people type them."""

import re
from functools import lru_cache

# This matches a suffix that was typed without its hyphen, as in WAAATV or K09ABD.
_SUFFIX = re.compile(r"(?<=.{3})(TV|DT|LD|LP|CD|CA)$|(?<=\d\d[A-Z]{2})D$")


# A large sheet asks about the same few call signs several times in each row.
@lru_cache(maxsize=4096)
def tidy_call_sign(typed: str) -> str:
    """Return the call sign in upper case, with one hyphen for each run of spaces or dashes."""
    return re.sub(r"[\s\u2010-\u2015-]+", "-", typed.strip().upper())


@lru_cache(maxsize=4096)
def without_suffix(call_sign: str) -> str:
    """Return the call sign without its suffix: WAAA for "WAAA-TV", "waaa dt" or "WAAATV"."""
    tidy = tidy_call_sign(call_sign)
    return tidy.partition("-")[0] if "-" in tidy else _SUFFIX.sub("", tidy)


def call_sign_family(call_sign: str) -> str:
    """Return what all spellings of a call sign share: WAAA for WAAA-TV, WQAA111 for "wqaa 111"."""
    return without_suffix(re.sub(r"-(?=\d)", "", tidy_call_sign(call_sign)))
