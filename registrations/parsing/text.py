"""Text helpers that every parser shares, and the error that they all raise."""

import codecs
import unicodedata
from collections.abc import Iterable

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONGEST_QUOTE = 60
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))


class UnreadableError(ValueError):
    """The input cannot be parsed. The message tells the user the cause and the likely fix."""


class OverLimitError(UnreadableError):
    """The input is too large, or takes too much memory or time."""


def printable(text: str) -> str:
    """Return the text without its control characters and other unprintable ones."""
    return "".join(filter(str.isprintable, text))


def decode(content: bytes, *, whole: bool = True) -> str:
    """Decode text by its byte-order mark, or else as UTF-16, UTF-8 or Windows-1252.

    Pass ``whole=False`` for the start of a file, which may end in the middle of a character.
    """
    marked = (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark))
    encoding = next(marked, None) or _unmarked_encoding(content[:200])
    try:
        return codecs.getincrementaldecoder(encoding)().decode(content, final=whole)
    except UnicodeError:
        if not encoding.startswith("utf-8"):
            raise UnreadableError(
                f"It is cut off or damaged: its {encoding[:6].upper()} text does not decode."
            ) from None
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _unmarked_encoding(start: bytes) -> str:
    """Guess the encoding of text with no byte-order mark.

    In UTF-16, every other byte of English text is zero.
    """
    even = start[::2]
    odd = start[1::2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return name
    return "utf-8"


def with_plain_dashes(text: str) -> str:
    """Replace typographic dashes with hyphens. Word processors turn a minus sign into a dash."""
    return text if text.isascii() else text.translate(_DASHES)


def quoted(text: str) -> str:
    """Return the user's text in quotation marks for a message, shortened and made printable."""
    shown = "".join(each if each.isprintable() else " " for each in text[:_LONGEST_QUOTE])
    if len(text) > _LONGEST_QUOTE:
        shown += "…"
    return f"“{shown}”"


def quoted_list(texts: Iterable[str]) -> str:
    """Return each distinct text in quotation marks, between commas."""
    return ", ".join(map(quoted, dict.fromkeys(texts)))


def in_plain_characters(text: str) -> str:
    """Return the text with ordinary dashes, spaces and digits in place of typographic ones."""
    return text if text.isascii() else with_plain_dashes(unicodedata.normalize("NFKC", text))


def counted(number: int, noun: str) -> str:
    """Return words such as “1 row” or “2,000 rows”."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
