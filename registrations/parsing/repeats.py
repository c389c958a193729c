"""Parse how an event repeats, in words or as an RFC 5545 rule."""

import re
from functools import lru_cache

from protection.schedules import WEEKDAYS, ScheduleError, format_rule, parse_rule
from registrations.parsing.text import UnreadableError, in_plain_characters, quoted
from registrations.parsing.times import WEEKDAY_PATTERN, read_day

_NEVER = re.compile(
    r"no?|none|never|once|one[ -]?(time|off)( only)?|single|n/?a|false|0|-+|"
    r"(does not|doesn.t|no|not) repeat(s|ing)?"
)
_UNITS = {"day": "DAILY", "night": "DAILY", "week": "WEEKLY", "month": "MONTHLY", "year": "YEARLY"}
# Each pattern, and the plainer words that replace it.
_WORDINGS = {
    r"\b(repeats?|repeating|on|the|of|for|and|only)\b|[,;/&+()]|\.(?!\d)": " ",
    r"\beach\b": "every",
    r"\b(bi-?weekly|fortnightly|every (other|second) week|alternate weeks)\b": "every 2 weeks",
    r"\bevery (other|two)\b": "every 2",
    r"\b(daily|nightly|everyday)\b": "every day",
    r"\b(week|month|year)ly\b": r"every \1",
    r"\bannual(ly)?\b": "every year",
    r"\bquarterly\b": "every 3 months",
    r"\b(weekday|weeknight)s?\b|\bm-f\b": "mon-fri",
    r"\bweekends?\b": "sat-sun",
    rf"\b({WEEKDAY_PATTERN})s?\b": r"\1",
    r" ?(-|\bto\b|\bthru\b|\bthrough\b) ?": "-",
}
_LAST_DAY = re.compile(r"(.*?),? (?:until|till?|ending|(?:through|thru|to)(?= \S*\d| \w+ \d)) (.+)")
_INTERVAL = re.compile(rf"\b(?:every )?(?:(\d{{1,3}}) )?({'|'.join(_UNITS)})s?\b")
_COUNT = re.compile(r"\bx ?(\d{1,3})\b|\b(\d{1,3}) ?(?:x|times|shows|performances)\b")
_ORDINALS = {
    **{"first": 1, "second": 2, "third": 3, "fourth": 4, "last": -1},
    **{"1st": 1, "2nd": 2, "3rd": 3, "4th": 4},
}
_DAYS = re.compile(rf"\b({WEEKDAY_PATTERN})(?:-({WEEKDAY_PATTERN}))?\b")


@lru_cache(maxsize=1024)
def read_repeat(typed: str, *, day_first: bool | None = None) -> str:
    """Return a repeat rule, or "" for words such as “No”."""
    plain = " ".join(in_plain_characters(typed).lower().split())
    if _NEVER.fullmatch(plain):
        return ""
    try:
        return format_rule(parse_rule(typed if "=" in plain else _rule_of(plain, typed, day_first)))
    except ScheduleError as error:
        raise UnreadableError(str(error)) from None


def _rule_of(plain: str, typed: str, day_first: bool | None) -> str:
    parts = {}
    if ending := _LAST_DAY.fullmatch(plain):
        parts["UNTIL"] = f"{read_day(ending[2], day_first=day_first):%Y%m%d}"
        plain = ending[1]
    for pattern, words in _WORDINGS.items():
        plain = " ".join(re.sub(pattern, words, plain).split())
    rest = _take_count(_take_days(_take_interval(plain, parts), parts), parts)
    if "FREQ" not in parts or rest.replace("every", "").strip():
        raise UnreadableError(
            f"{quoted(typed)} is not a repeat that is understood. Write No, Daily, Weekly, "
            "Monthly, days such as Fri, Sat, or a rule such as FREQ=WEEKLY;BYDAY=FR,SA."
        )
    return format_rule(parts)


def _take_interval(plain: str, parts: dict[str, str]) -> str:
    """Add the frequency to ``parts``, and return the rest of the text. The next two do likewise."""
    # This is “every other Friday”.
    plain = re.sub(rf"every 2 (?={WEEKDAY_PATTERN})", "every 2 weeks ", plain)
    found = _INTERVAL.search(plain)
    if not found or (found[1] and not found[0].startswith("every")):
        return plain
    parts["FREQ"] = _UNITS[found[2]]
    if found[1] and found[1] != "1":
        parts["INTERVAL"] = found[1]
    return plain.replace(found[0], "", 1)


def _take_days(plain: str, parts: dict[str, str]) -> str:
    numbers = set[int]()
    for first, last in _DAYS.findall(plain):
        start, end = (WEEKDAYS.index(each[:2].upper()) for each in (first, last or first))
        numbers.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    if not numbers:
        return plain
    words = _DAYS.sub("", plain).split()
    ordinals = [str(_ORDINALS[each]) for each in words if each in _ORDINALS]
    is_monthly = parts.get("FREQ") == "MONTHLY"
    frequency = parts.setdefault("FREQ", "MONTHLY" if ordinals else "WEEKLY")
    # “Every second Friday” may be fortnightly or monthly.
    if re.search(r"every (second|2nd)", plain) and not is_monthly:
        return plain
    # “Monthly on Friday” and “first Friday and last Sunday” do not say which goes with which.
    if (frequency == "MONTHLY") != bool(ordinals) or (len(ordinals) > 1 and len(numbers) > 1):
        return plain
    days = (ordinal + WEEKDAYS[day] for ordinal in ordinals or [""] for day in sorted(numbers))
    parts["BYDAY"] = ",".join(days)
    return " ".join(each for each in words if each not in _ORDINALS)


def _take_count(plain: str, parts: dict[str, str]) -> str:
    if "UNTIL" in parts:
        return plain
    if found := _COUNT.search(plain):
        parts["COUNT"] = found[1] or found[2]
        return plain.replace(found[0], "", 1)
    # “Weekly for 4 weeks” is a count too, if there is one occurrence in each.
    found = _INTERVAL.search(plain)
    is_one_each = not parts.keys() & {"BYDAY", "INTERVAL"}
    if found and found[1] and is_one_each and _UNITS[found[2]] == parts.get("FREQ"):
        parts["COUNT"] = found[1]
        return plain.replace(found[0], "", 1)
    return plain
