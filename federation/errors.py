"""The ways in which a pull or a poll of a peer can fail."""

from registrations.core.errors import RefusalError


class PeerError(RefusalError):
    """An exchange with a peer failed."""


class UnreachableError(PeerError):
    """The peer gave no usable answer. This is often brief, so it raises no alarm at first."""


class UntrustworthyError(PeerError):
    """The peer's answer is malformed, badly signed, or contradicts what it signed before."""


class WrongKeyError(UntrustworthyError):
    """A signature does not match the peer's pinned key. The peer may have rotated its key."""


class OtherHistoryError(UntrustworthyError):
    """The peer's log does not continue our copy of it."""


class NotAcceptedError(UnreachableError):
    """The peer answered 401: it has not added us, or does not know our new key yet."""
