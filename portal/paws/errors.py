"""PAWS error codes, and the translation of refusals into JSON-RPC errors (RFC 7545, 5.17)."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

from protection.errors import Gap, MissingDataError, gaps_as_json
from protection.jurisdiction import OutsideJurisdictionError
from registrations.core.errors import ForbiddenError, InvalidError, RefusalError
from registrations.device_requests import (
    AntennaBelowGroundError,
    IncompleteRequestError,
    NotCoveredError,
    NotRegisteredError,
    RequestPart,
)
from registrations.equipment.selectors import UncertifiedError
from registrations.organisations.permissions import KeyExpiredError

MAX_MESSAGE_OCTETS = 128
_MAX_DETAIL_CHARACTERS = 2000


class Code(IntEnum):
    """An error code. The usage counts store its name, so the names must not change."""

    VERSION = -101
    UNSUPPORTED = -102
    UNIMPLEMENTED = -103
    OUTSIDE_COVERAGE = -104
    MISSING = -201
    INVALID_VALUE = -202
    UNAUTHORIZED = -301
    NOT_REGISTERED = -302
    # The remaining codes are in JSON-RPC's own range.
    NO_DATA = -32000
    INVALID_REQUEST = -32600
    METHOD_NOT_FOUND = -32601
    INVALID_PARAMS = -32602
    INTERNAL_ERROR = -32603
    PARSE_ERROR = -32700


class PawsError(Exception):
    def __init__(
        self, code: Code, message: str, parameters: Sequence[str] = (), gaps: Sequence[Gap] = ()
    ) -> None:
        super().__init__(message)
        self.code = code
        self.parameters = parameters
        self.gaps = gaps

    def as_json(self) -> dict[str, Any]:
        """Return the error object. A message that had to be cut is repeated in ``data.detail``."""
        message = str(self)
        error: dict[str, Any] = {"code": self.code.value, "message": truncate_message(message)}
        data: dict[str, Any] = {}
        if self.parameters:
            data["parameters"] = self.parameters
        if self.gaps:
            data["gaps"] = gaps_as_json(self.gaps)
        if error["message"] != message:
            data["detail"] = message[:_MAX_DETAIL_CHARACTERS]
        if data:
            error["data"] = data
        return error


# The exceptions that `to_paws_error` translates. Any other is an outage or a bug.
REFUSALS = (PawsError, RefusalError, OutsideJurisdictionError, MissingDataError)

_CODES: dict[type[Exception], Code] = {
    UncertifiedError: Code.UNAUTHORIZED,
    ForbiddenError: Code.UNAUTHORIZED,
    KeyExpiredError: Code.UNAUTHORIZED,
    NotRegisteredError: Code.NOT_REGISTERED,
    NotCoveredError: Code.UNIMPLEMENTED,
    OutsideJurisdictionError: Code.OUTSIDE_COVERAGE,
}
_PARAMETER_NAMES = {
    RequestPart.LOCATION: "location",
    RequestPart.MASTER: "masterDeviceDesc",
    RequestPart.MASTER_LOCATION: "masterDeviceLocation",
    RequestPart.ANTENNA_HEIGHT: "antenna.height",
}
# The codes with which a serializer reports a value that is absent.
_ABSENT_CODES = ("required", "blank", "empty")


def missing_error(*parameters: str) -> PawsError:
    return PawsError(Code.MISSING, f"Required: {', '.join(parameters)}.", list(parameters))


def to_paws_error(error: Exception) -> PawsError:
    if isinstance(error, PawsError):
        return error
    if isinstance(error, IncompleteRequestError):
        return missing_error(*(_PARAMETER_NAMES[part] for part in error.missing))
    if isinstance(error, AntennaBelowGroundError):
        message = f"antenna.height is {error.depth_m:.1f} m below the ground. Give it as AGL."
        return PawsError(Code.INVALID_VALUE, message, ["antenna.height"])
    if isinstance(error, MissingDataError):
        return PawsError(Code.NO_DATA, str(error), gaps=error.gaps)
    if type(error) is InvalidError:
        absent = [p.field for p in error.problems if p.field and p.code in _ABSENT_CODES]
        if absent:
            return missing_error(*absent)
        named = [problem.field for problem in error.problems if problem.field]
        return PawsError(Code.INVALID_VALUE, str(error), named)
    return PawsError(_CODES.get(type(error), Code.INVALID_VALUE), str(error))


def truncate_message(message: str) -> str:
    """Cut a message to the RFC's limit in octets, without splitting a character."""
    octets = message.encode(errors="replace")
    if len(octets) <= MAX_MESSAGE_OCTETS:
        return octets.decode()
    return octets[: MAX_MESSAGE_OCTETS - 3].decode(errors="ignore") + "..."
