"""Every refusal as a JSON-RPC error (RFC 7545, section 5.17)."""

from enum import IntEnum
from typing import Any

from protection.engine import MissingDataError
from protection.jurisdiction import OutsideJurisdictionError
from registrations.core.errors import ForbiddenError, InvalidError, RefusalError
from registrations.device_access import NotRegisteredError
from registrations.equipment.selectors import UncertifiedError

MAX_MESSAGE_OCTETS = 128


class Code(IntEnum):
    VERSION = -101
    UNSUPPORTED = -102
    UNIMPLEMENTED = -103
    OUTSIDE_COVERAGE = -104
    MISSING = -201
    INVALID_VALUE = -202
    UNAUTHORIZED = -301
    NOT_REGISTERED = -302
    # JSON-RPC's own.
    NO_DATA = -32000
    INVALID_REQUEST = -32600
    METHOD_NOT_FOUND = -32601
    INVALID_PARAMS = -32602
    INTERNAL_ERROR = -32603
    PARSE_ERROR = -32700


class PawsError(Exception):
    def __init__(self, code: Code, message: str, parameters: list[str] | None = None) -> None:
        super().__init__(message)
        self.code, self.parameters = code, parameters

    def as_json(self) -> dict[str, Any]:
        error: dict[str, Any] = {"code": self.code.value, "message": shortened(str(self))}
        data = {
            "parameters": self.parameters,
            "detail": error["message"] != str(self) and str(self)[:2000],
        }
        return error | {"data": kept} if (kept := {k: v for k, v in data.items() if v}) else error


_CODES: dict[type[Exception], Code] = {
    UncertifiedError: Code.UNAUTHORIZED,
    ForbiddenError: Code.UNAUTHORIZED,
    NotRegisteredError: Code.NOT_REGISTERED,
    OutsideJurisdictionError: Code.OUTSIDE_COVERAGE,
    MissingDataError: Code.NO_DATA,
}
REFUSALS = (PawsError, RefusalError, OutsideJurisdictionError, MissingDataError)


def missing(*parameters: str) -> PawsError:
    return PawsError(Code.MISSING, f"Required: {', '.join(parameters)}.", list(parameters))


def as_paws(error: Exception) -> PawsError:
    if isinstance(error, PawsError):
        return error
    if type(error) is InvalidError:
        absent = (p.field for p in error.problems if p.code in ("required", "blank", "empty"))
        if parameters := list(filter(None, absent)):
            return missing(*parameters)
    return PawsError(_CODES.get(type(error), Code.INVALID_VALUE), str(error))


def shortened(message: str) -> str:
    octets = message.encode(errors="replace")
    if len(octets) <= MAX_MESSAGE_OCTETS:
        return octets.decode()
    return octets[: MAX_MESSAGE_OCTETS - 3].decode(errors="ignore") + "..."
