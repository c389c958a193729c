from registrations.core.errors import RefusalError


class PeerError(RefusalError):
    """A pull failed, and nothing of it was applied."""


class UnreachableError(PeerError):
    """The peer said nothing. That may pass, so the alarm waits."""


class UntrustworthyError(PeerError):
    """What the peer said is not what it signed, or contradicts what it signed before."""


class WrongKeyError(UntrustworthyError):
    """Unless it has rotated its key."""


class OtherHistoryError(UntrustworthyError):
    """Its log does not continue the one that we hold."""


class NotAcceptedError(UnreachableError):
    """It does not know us, or has yet to hear that we rotated our key."""
