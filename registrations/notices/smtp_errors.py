"""Decide what a failure to send an e-mail means for that message and for those after it."""

import re
import smtplib
from enum import Enum, auto

_SERVICE_CLOSING = 421
_TOO_LARGE = 552
_AUTHENTICATION_CODES = (530, 534, 535, 538)

# These enhanced status codes (RFC 3463, RFC 7505) blame the recipient's address or mailbox.
_RECIPIENT_STATUS = re.compile(r"\s*5\.(1\.(1|2|3|6|10)|2\.[123])\b")
# Many servers put off refusing the sender, or the connection, until they are given a recipient or
# the message. No reply code tells these refusals from the rest, so the text has to be read.
_OUR_CONFIGURATION = re.compile(
    r"^\s*5\.(1\.[78]|3\.5|4\.5|7\.(8|9|11|13|14|2[0-7]))\b"
    r"|relay|rcpthosts|\bauth|credentials|\blog ?in\b|tls\b"
    r"|sender|send ?as|\bfrom\W+(address|header|domain)|not verified|unverified"
    r"|\b(helo|ehlo|spf|dkim|dmarc)\b|client host|(sending|daily) (limit|quota)",
    re.IGNORECASE,
)
_ADDRESS = re.compile(r"\S+@\S+")


class SendFailure(Enum):
    # The server cannot be reached, or accepts nothing from us. Every message would fail alike.
    SERVER = auto()
    # This message may be accepted later, perhaps once the operator has mended a setting.
    TEMPORARY = auto()
    # The server will never accept this recipient or this message.
    PERMANENT = auto()


def classify(error: OSError) -> SendFailure:
    """Classify an error from the mail backend. smtplib's errors are all `OSError`s."""
    reply = _reply_of(error)
    if reply is None:
        return SendFailure.SERVER
    code, text = reply
    if isinstance(error, smtplib.SMTPSenderRefused) and code == _TOO_LARGE:
        # The command that names the sender also announces the message's size.
        return SendFailure.PERMANENT if "size" in text.lower() else SendFailure.SERVER
    is_about_message = isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError)
    if not is_about_message or code == _SERVICE_CLOSING or code in _AUTHENTICATION_CODES:
        return SendFailure.SERVER
    if 500 <= code < 600 and not _blames_our_configuration(text):
        return SendFailure.PERMANENT
    return SendFailure.TEMPORARY


def describe(error: OSError) -> str:
    """Return the server's reply, or else the error's own text."""
    if reply := _reply_of(error):
        code, text = reply
        return f"{code} {text}"
    return str(error) or type(error).__name__


def _reply_of(error: OSError) -> tuple[int, str] | None:
    text: bytes | str
    if isinstance(error, smtplib.SMTPRecipientsRefused) and error.recipients:
        # Each of our messages has one recipient.
        code, text = next(iter(error.recipients.values()))
    elif isinstance(error, smtplib.SMTPResponseException):
        code = error.smtp_code
        text = error.smtp_error
    else:
        return None
    if isinstance(text, bytes):
        text = text.decode(errors="replace")
    # PostgreSQL cannot store a NUL character.
    return code, " ".join(text.replace("\0", " ").split())


def _blames_our_configuration(reply_text: str) -> bool:
    if _RECIPIENT_STATUS.match(reply_text):
        return False
    return bool(_OUR_CONFIGURATION.search(_ADDRESS.sub("", reply_text)))
