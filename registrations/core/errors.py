"""The ways in which a service refuses. Every way in translates these, and nothing else."""

from collections.abc import Iterator
from typing import Any, NamedTuple


class Problem(NamedTuple):
    # A dotted path such as "contact.phone" or "points.2"; None when no one field is at fault.
    field: str | None
    code: str
    detail: str


class RefusalError(Exception):
    """Nothing was changed. The details name the cause and the way forward."""

    def __init__(self, detail: str, *, field: str | None = None, code: str = "refused") -> None:
        super().__init__(detail)
        self.problems = [Problem(field, code, detail)]


class InvalidError(RefusalError):
    @classmethod
    def from_details(cls, details: Any) -> "InvalidError":
        """From the nested errors of a serializer."""
        problems = list(_flatten(details, ()))
        error = cls(" ".join(f"{p.field}: {p.detail}" if p.field else p.detail for p in problems))
        error.problems = problems
        return error

    def within(self, field: str) -> "InvalidError":
        """The same problems, of what was sent inside this field."""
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
    pass


class NotFoundError(RefusalError):
    pass


class ConflictError(RefusalError):
    pass


class OldVersionError(ConflictError):
    pass


class TooLargeError(RefusalError):
    pass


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


def _flatten(details: Any, path: tuple[str, ...]) -> Iterator[Problem]:
    if isinstance(details, dict):
        for name, inner in details.items():
            yield from _flatten(inner, path if name == "non_field_errors" else (*path, str(name)))
    elif isinstance(details, list):
        for index, inner in enumerate(details):
            yield from _flatten(inner, path if isinstance(inner, str) else (*path, str(index)))
    else:
        yield Problem(
            ".".join(path) or None, getattr(details, "code", None) or "invalid", str(details)
        )
