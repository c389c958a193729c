"""The exceptions that a service raises to refuse a request.

Pages, the API, PAWS and commands each translate these into a response of their own.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple


class Problem(NamedTuple):
    """One reason for a refusal. Programs rely on `code`, and people read `detail`."""

    # A dotted path such as "contact.phone" or "points.2"; None when no one field is at fault.
    field: str | None
    code: str
    detail: str


class RefusalError(Exception):
    """The request was refused and nothing was changed. Each problem names a cause and a remedy."""

    def __init__(self, detail: str, *, field: str | None = None, code: str = "refused") -> None:
        super().__init__(detail)
        self.problems = [Problem(field, code, detail)]


class InvalidError(RefusalError):
    """The input is malformed, or the rule does not allow it."""

    @classmethod
    def from_details(cls, details: Any) -> "InvalidError":
        """Build the error from the nested `detail` of a DRF ValidationError."""
        problems = list(_flatten(details, ()))
        error = cls(" ".join(map(_describe, problems)))
        error.problems = problems
        return error

    def within(self, field: str) -> "InvalidError":
        """Prefix each problem's path with `field`, the object that the input was nested in."""
        self.problems = [
            each._replace(field=f"{field}.{each.field}" if each.field else field)
            for each in self.problems
        ]
        return self

    @classmethod
    def from_problems(cls, problems: list[Problem]) -> "InvalidError":
        error = cls(" ".join(problem.detail for problem in problems))
        error.problems = problems
        return error


class ForbiddenError(RefusalError):
    """The user's role or organization does not allow this action."""


class NotFoundError(RefusalError):
    """The thing that the request names does not exist."""


class ConflictError(RefusalError):
    """The current state does not allow this action, such as renewing a withdrawn record."""


class OldVersionError(ConflictError):
    """The record has changed since the user read it."""


class TooLargeError(RefusalError):
    """The input is over a limit on size."""


class RateLimitError(RefusalError):
    """A limit on frequency was passed. `retry_after_seconds` becomes the `Retry-After` header."""

    def __init__(
        self,
        detail: str,
        *,
        retry_after_seconds: float,
        field: str | None = None,
        code: str = "refused",
    ) -> None:
        super().__init__(detail, field=field, code=code)
        self.retry_after_seconds = retry_after_seconds


def _describe(problem: Problem) -> str:
    return f"{problem.field}: {problem.detail}" if problem.field else problem.detail


def _flatten(details: Any, path: tuple[str, ...]) -> Iterator[Problem]:
    """Yield one problem for each message in DRF's nested dictionaries and lists of errors."""
    if isinstance(details, dict):
        for name, inner in details.items():
            inner_path = path if name == "non_field_errors" else (*path, str(name))
            yield from _flatten(inner, inner_path)
    elif isinstance(details, list):
        for index, inner in enumerate(details):
            # A list holds either one field's messages, or the errors of each of its items.
            inner_path = path if isinstance(inner, str) else (*path, str(index))
            yield from _flatten(inner, inner_path)
    else:
        code = getattr(details, "code", None) or "invalid"
        yield Problem(".".join(path) or None, code, str(details))
