"""Flagging contacts, serial numbers and positions that look made up or mistaken."""

import re
from collections.abc import Sequence
from functools import lru_cache
from string import ascii_lowercase

from protection.geodesy import Position
from protection.shores import in_open_water
from registrations.core.fields import Record
from registrations.filings.fields import parse_phone
from registrations.filings.validation.addresses import zip_code_fault
from registrations.filings.validation.flags import Flag, FlagCode, flag
from registrations.parsing.positions import roughness_m

# These patterns match text that has been through `_normalize`.
_FILLER = (
    r"test(ing|er)?\d*|n a|na|none|null|unknown|tbd|todo|asdf\w*|qwerty|x+|abc|foo|bar|foobar|"
    r"sample|dummy|default|placeholder|admin|user|my|your|first|last|no|name|owner|operator|"
    r"contact|address|serial|number|sn|s n|\d+|fake|demo|temp|example|nobody|nothing|noname|"
    r"noemail|nomail|email|blah|xyz|acme|not|applicable|some|someone|somebody|anonymous|"
    r"company|co|corp(oration)?|inc|llc|ltd|business|organi[sz]ation|account|person|the"
)
_ONLY_FILLER = re.compile(rf"(?>({_FILLER})( |$))*")
_FAKE_NAME = re.compile(
    r"(john|jane|joe|sue) (q )?(doe|public|blow|schmoe?)|mickey mouse|donald duck|lorem ipsum.*"
)
_FAKE_ADDRESS = re.compile(
    r"\b((any|some|my|your) ?(town|where|street|city|place)|nowhere|(fake|test|jump|sesame) ?"
    r"(st|street|rd|road|ave|avenue|ln|lane|city|town|address))\b"
)
# A house number and a word or two name no town, so no letter could be delivered.
_BARE_STREET = re.compile(r"(123|1234|12345)( [a-z]+){1,2}")
_KEYBOARD_ROWS = ("qwertyuiop", "asdfghjkl", "zxcvbnm")
# The same two to four letters, typed again and again.
_REPEATED_KEYS = re.compile(r"(\w{2,4})\1+\w{0,2}")
# The last seven digits of numbers that are assigned, but that people give to get past a form.
_FAKE_PHONE = re.compile(r"555(1212|1234|5555|0000|1111|9999)|8675309|2345678|(\d)\2{6}")
_FAKE_MAIL_DOMAINS = ("none", "test", "fake", "nowhere", "nomail", "noemail", "na", "domain")
# A serial number of zeros, of one repeated digit, or of digits that count up from 1.
_FAKE_SERIAL = re.compile(r"[a-z]*( ?0)+|(\d)\2{2,}|0?123(4(5(6(7(8(90?)?)?)?)?)?)?")


def contact_flags(fields: Record) -> list[Flag]:
    """Flag a doubtful owner, contact name, phone number or address."""
    contact = fields["contact"]
    flags = _contact_flags(fields["owner"], contact["name"], contact["phone"], contact["address"])
    # The caller gets a list of its own, because the cached one must not change.
    return [*flags, *_email_flags(contact.get("email", ""))]


@lru_cache(maxsize=1024)
def _email_flags(email: str) -> Sequence[Flag]:
    mailbox, _, domain = email.casefold().rpartition("@")
    host = domain.partition(".")[0]
    # Real mailboxes are called "admin", "contact" or "owner", so filler alone proves nothing.
    is_made_up = (
        host in _FAKE_MAIL_DOMAINS
        or mailbox in (*_FAKE_MAIL_DOMAINS, "nobody", "noreply", "no-reply")
        or any(map(_is_keyboard_noise, (mailbox, host)))
        or (mailbox == host and _ONLY_FILLER.fullmatch(host))
    )
    if not (email and is_made_up):
        return []
    # Flags are public and the address may not be, so it is not quoted.
    return [flag(FlagCode.PLACEHOLDER_EMAIL, "The contact's e-mail address looks made up.")]


# This is cached because a sheet gives the same contact on row after row.
@lru_cache(maxsize=1024)
def _contact_flags(owner: str, person: str, phone: str, address: str) -> Sequence[Flag]:
    flags = [
        flag(FlagCode.PLACEHOLDER_NAME, f"“{name}” looks like a placeholder, not a name.")
        for name in dict.fromkeys((owner, person))
        if _is_placeholder_name(name)
    ]
    if not _is_assigned_phone(phone):
        detail = f"{phone} is not a complete number in an assigned range."
        flags.append(flag(FlagCode.UNASSIGNED_PHONE, detail))
    elif _is_placeholder_phone(phone):
        flags.append(flag(FlagCode.PLACEHOLDER_PHONE, f"{phone} looks like a made-up number."))
    if _is_placeholder_address(address):
        detail = f"“{address}” looks like a made-up address."
        flags.append(flag(FlagCode.PLACEHOLDER_ADDRESS, detail))
    if fault := zip_code_fault(address):
        flags.append(flag(FlagCode.ZIP_MISMATCH, fault))
    return flags


def _is_placeholder_name(name: str) -> bool:
    words = _normalize(name)
    return _is_only_filler(words) or bool(_FAKE_NAME.fullmatch(words))


def _is_placeholder_address(address: str) -> bool:
    words = _normalize(address)
    is_fake = _FAKE_ADDRESS.search(words) or _BARE_STREET.fullmatch(words)
    return _is_only_filler(words) or bool(is_fake)


def _is_only_filler(words: str) -> bool:
    meaningful = [word for word in words.split() if not _is_keyboard_noise(word)]
    return bool(_ONLY_FILLER.fullmatch(" ".join(meaningful)))


def _is_keyboard_noise(word: str) -> bool:
    """Return whether a word is a run along a row of keys, or a few keys struck repeatedly.

    Call signs and initials have few vowels too, so a word of four letters must be an exact run.
    """
    if len(word) < 4 or not (word.isascii() and word.isalpha()):
        return False
    if any(word in row or word in row[::-1] for row in _KEYBOARD_ROWS) or word in ascii_lowercase:
        return True
    if len(set(word)) == 1:
        return True
    if len(word) < 5:
        return False
    _, home_row, _ = _KEYBOARD_ROWS
    is_on_one_row = any(set(word) <= set(row) for row in _KEYBOARD_ROWS)
    has_few_vowels = len(re.findall("[aeiouy]", word)) * 4 < len(word)
    return bool(
        (_REPEATED_KEYS.fullmatch(word) and (is_on_one_row or has_few_vowels))
        or (set(word) <= set(home_row) and re.search("[^a]{4}", word))
        or re.search("[^aeiouy]{7}", word)
    )


def _is_placeholder_phone(phone: str) -> bool:
    number = parse_phone(phone)
    return number is not None and bool(_FAKE_PHONE.fullmatch(str(number.national_number)[-7:]))


def _is_assigned_phone(phone: str) -> bool:
    # phonenumbers is slow to import, and most commands read no phone number.
    import phonenumbers

    number = parse_phone(phone)
    return number is not None and phonenumbers.is_valid_number(number)


def serial_number_flags(serial_number: str) -> list[Flag]:
    """Flag a serial number that looks like a placeholder."""
    words = _normalize(serial_number)
    # Digits alone are filler in a name, but many makers number their devices that way.
    may_be_filler = not words[-1:].isdigit() or words.startswith("test")
    if _FAKE_SERIAL.fullmatch(words) or (may_be_filler and _is_only_filler(words)):
        detail = f"“{serial_number}” looks like a placeholder, not a serial number."
        return [flag(FlagCode.PLACEHOLDER_SERIAL, detail)]
    return []


def position_flags(positions: Sequence[Position]) -> list[Flag]:
    """Flag the first position that is in open water, and the first that has too few digits."""
    flags = []
    if offshore := next(filter(in_open_water, positions), None):
        detail = f"{offshore.latitude:.5f}, {offshore.longitude:.5f} is in open water."
        flags.append(flag(FlagCode.OPEN_WATER, detail))
    if rough := next(filter(roughness_m, positions), None):
        detail = (
            f"{rough.latitude:g}, {rough.longitude:g} has too few digits for the rule's 50 m: it "
            f"could be {roughness_m(rough):,.0f} m off. Unless it is exact, give at least four "
            "decimal places, or the seconds."
        )
        flags.append(flag(FlagCode.ROUGH_POSITION, detail))
    return flags


def _normalize(text: str) -> str:
    """Return the text's words in lower case, without punctuation and with single spaces."""
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))
