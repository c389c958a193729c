"""Write a workbook's number as text, with all its digits and whatever its format adds to them.

A format may add a unit, a compass letter or leading zeros, or make the number a date. It never
rounds here, because a position that shows two decimals still has six.
"""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache, partial

# The numbers of Excel's own formats. Those that are left out add nothing that counts.
BUILT_IN_FORMATS = {
    **dict.fromkeys([*range(14, 18), *range(27, 37), *range(50, 59)], "m/d/yy"),
    **dict.fromkeys((18, 19), "h:mm AM/PM"),
    **dict.fromkeys((20, 21, 45, 46, 47), "h:mm"),
    2: "0.00",
    22: "m/d/yy h:mm",
}
# Workbooks count days from one of these dates.
EPOCH_1900 = datetime(1899, 12, 30)  # noqa: DTZ001
EPOCH_1904 = datetime(1904, 1, 1)  # noqa: DTZ001

_TOKEN = re.compile(r'"[^"]*"?|\\.|[_*].|\[[^\]]*\]|general|am/pm|a/p|.', re.IGNORECASE | re.DOTALL)
_MEANINGFUL = re.compile(r"[^\W\d_]|[°º'\"′″]")
_DIGITS = ("0", "#", "?")
# A time with no date counts from day 0, and may pass 24 hours, as degrees typed with colons do.
_LONGEST_TIME_DAYS = 366
_LAST_DAY = 2_900_000

Writer = Callable[[float], str]


def plain_number(value: float) -> str:
    """Return the 15 digits that a spreadsheet keeps. A longer whole number gets an exponent."""
    return f"{value:.15g}" if abs(value) >= 1e-4 else f"{value:.15f}".rstrip("0").rstrip(".")


@lru_cache(maxsize=1024)
def writer_for(code: str, epoch: datetime = EPOCH_1900) -> Writer:
    """Return the function that writes numbers which have this format code."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:255]):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    first = sections[0]
    symbols = "".join(each for each in first if re.fullmatch(r"(?i)[a-z]|\[[hms]+\]|a.*/p.*", each))
    if re.search(r"(?i)[ymdhs]", symbols) and not re.match(
        r"(?i)[0#?]|general", _first_symbol(first)
    ):
        ending = words_after_time(_sample_time(first))
        return partial(_write_moment, symbols=symbols.lower(), epoch=epoch, ending=ending)
    if re.search(r"\[[<>=]|[Ee][+-]", "".join(each for each in first if each[0] != '"')):
        return plain_number
    negative = sections[1] if len(sections) > 1 else []
    if not any(_literal(each) or each == "0" for each in (*first, *negative)):
        return plain_number
    return partial(_write_number, positive=first, negative=negative)


def format_like(shown: str) -> str:
    """Return a format code that gives a number this appearance."""
    if re.search(r"\dE[+-]?\d", shown):
        return "General"
    return "".join(
        "0" if each.isdecimal() else each if each in ".," else f"\\{each}"
        for each in shown.removeprefix("-")
    )


def words_after_time(shown: str) -> str:
    """Return the words, such as “PM” or “ET”, that follow the last digit of a shown time."""
    words = re.search(r"(?<=\d)[A-Za-z. ]+$", shown)
    return words[0].strip() if words else ""


def _sample_time(tokens: list[str]) -> str:
    """Return what a time's format shows, with 0 in place of each part that the value fills."""
    shown = (each for each in tokens if each[0] not in " [_*")
    return "".join(_literal(each) if each[0] in '"\\' else "0" for each in shown)


def _first_symbol(tokens: list[str]) -> str:
    return next((each for each in tokens if re.fullmatch(r"(?i)[0#?a-z]|general", each)), "")


def _literal(token: str) -> str:
    """Return the text that a token adds to a number, or "" if it adds none."""
    if token[0] in '"\\':
        return token[1:].removesuffix('"') if token[0] == '"' else token[1:]
    if currency := re.fullmatch(r"\[\$([^\]-]*).*", token):
        return currency[1]
    is_instruction = len(token) > 1 or token in (*_DIGITS, ".", ",", "@")
    return "" if is_instruction else token


def _write_number(value: float, *, positive: list[str], negative: list[str]) -> str:
    # A format such as 0.0"E";0.0"W" shows a letter in place of the minus sign.
    has_own_sign = value < 0 and any(
        _literal(each).strip().upper() in ("S", "W") for each in negative
    )
    tokens = negative if has_own_sign else positive
    sign = "-" if value < 0 and not has_own_sign else ""
    text = plain_number(abs(value))
    places = [at for at, each in enumerate(tokens) if each in _DIGITS or each.lower() == "general"]
    if not places or "e" in text:
        return plain_number(value)
    before, after = (
        "".join(map(_literal, part)) for part in (tokens[: places[0]], tokens[places[-1] + 1 :])
    )
    between = tokens[places[0] : places[-1] + 1]
    whole, point, fraction = text.partition(".")
    whole = _fill_places(whole, between[: between.index(".")] if "." in between else between)
    decimals = between[between.index(".") + 1 :] if "." in between else []
    if any(_MEANINGFUL.search(_literal(each)) for each in decimals):
        # The format shows minutes and seconds as decimals, which no reader may take for a fraction.
        digits = iter(fraction)
        shown = (next(digits, "0") if each in _DIGITS else _literal(each) for each in decimals)
        point, fraction = " ", "".join(shown) + "".join(digits)
    elif fraction and decimals == ["0", "0"]:
        # 19.30 is a time of day, and 19.3 is not.
        fraction = fraction.ljust(2, "0")
    # Currency signs and brackets say nothing about what the number is.
    before, after = (each if _MEANINGFUL.search(each) else "" for each in (before, after))
    if "(" not in before and ")" in whole:
        before += "("
    return f"{sign}{before}{whole}{point}{fraction}{after}".strip()


def _fill_places(digits: str, tokens: list[str]) -> str:
    """Put digits in a format's places from the right, as in 00000-0000 or 00°00'00."""
    remaining = list(digits)
    written = []
    for token in reversed(tokens):
        if token not in _DIGITS:
            written.append(_literal(token))
        elif remaining or token == "0":
            written.append(remaining.pop() if remaining else "0")
    return "".join([*remaining, *reversed(written)])


def _write_moment(value: float, *, symbols: str, epoch: datetime, ending: str) -> str:
    if not 0 <= value < _LAST_DAY:
        return plain_number(value)
    shows_date = bool(re.search(r"[yd]", symbols)) or not re.search(r"[hs]", symbols)
    if value < (1 if shows_date else _LONGEST_TIME_DAYS):
        return write_clock(round(value * 86_400, 3), symbols, ending)
    days, seconds = divmod(round(value * 86_400), 86_400)
    day = (epoch + timedelta(days=days)).date().isoformat()
    clock = write_clock(seconds, f"hh{symbols}", ending)
    return f"{day} {clock}" if seconds or "h" in symbols else day


def write_clock(seconds: float, symbols: str, ending: str) -> str:
    """Write a time as its format shows it, since “7:30” says less than “07:30” or “7:30 AM”."""
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(int(minutes), 60)
    rest = f":{minutes:02d}"
    if seconds:
        rest += f":{seconds:06.3f}".rstrip("0").rstrip(".")
    if "/p" in symbols and hours < 24:
        return f"{hours % 12 or 12}{rest} {'AM' if hours < 12 else 'PM'} {ending}".strip()
    has_one_digit = "h" in symbols and "hh" not in symbols
    return f"{hours:0{1 if has_one_digit else 2}d}{rest} {ending}".strip()
