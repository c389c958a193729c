"""What a kind of registration declares: its fields, its checks, and the zones that it protects."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from typing import ClassVar, NamedTuple

from dateutil.relativedelta import relativedelta

from protection.engine import Engine
from protection.geodesy import Position
from protection.jurisdiction import OutsideJurisdictionError, require_united_states
from protection.reasons import Source, SourceKind
from protection.zones import StationZone, Zone
from registrations.core.errors import InvalidError
from registrations.core.fields import Record, position_of
from registrations.filings.fields import RegistrationFields
from registrations.filings.statuses import Matter
from registrations.filings.validation.flags import Flag


class CheckContext(NamedTuple):
    engine: Engine
    now: datetime
    expires: datetime | None


class Checked(NamedTuple):
    # The fields as they are kept: tidied, and with what was looked up.
    fields: Record
    flags: list[Flag]


class RevisedRecord(NamedTuple):
    record: Record
    # What happened, for the record's history and its owner.
    news: str


class Summary(NamedTuple):
    title: str
    # None if it is not public.
    position: Position | None
    channels: Sequence[int]
    call_signs: Sequence[str]


class Kind(ABC):
    name: ClassVar[str]
    label: ClassVar[str]
    rule: ClassVar[str]
    # What a registrant sends, and what a record holds once it is checked.
    input_serializer: ClassVar[type[RegistrationFields]]
    record_serializer: ClassVar[type[RegistrationFields]]
    # None for a registration that cannot be renewed. `check` may still give it an "expires".
    term: ClassVar[relativedelta | None] = None
    # What the rule requires us to hold is public.
    public_contact: ClassVar[tuple[str, ...]] = ("name", "address", "phone")
    # The fields that only its owner and staff see.
    confidential: ClassVar[tuple[str, ...]] = ()
    # Whether `revised` can find anything.
    follows_imports: ClassVar[bool] = False

    @abstractmethod
    def check(self, fields: Record, circumstances: CheckContext) -> Checked:
        """Raises `InvalidError` for what is impossible or ineligible."""

    @abstractmethod
    def zones(self, record: Record, engine: Engine) -> Sequence[Zone]: ...

    @abstractmethod
    def summary(self, record: Record) -> Summary: ...

    def matter(self, record: Record) -> Matter | None:
        """What the Commission must grant before this protects."""
        return None

    def asks_more(self, record: Record, standing: Record, circumstances: CheckContext) -> bool:
        """Whether it goes beyond what was granted, or is already on notice."""
        return False

    def require_valid_request(
        self, record: Record, standing: Record | None, circumstances: CheckContext
    ) -> None:
        """The conditions for asking the Commission. A grant made elsewhere is not held to them."""
        return

    def with_certification(self, record: Record, at: datetime) -> Record:
        """With what its filer certifies each time that it asks the Commission."""
        return record

    def positions(self, record: Record) -> Sequence[Position]:
        """Those that are public."""
        return list(filter(None, [self.summary(record).position]))

    def identity(self, record: Record) -> str:
        """For a thing that can have only one registration, what tells it from all others."""
        return ""

    def owner_flags(self, record: Record, engine: Engine) -> list[Flag]:
        return []

    def revised(self, record: Record, engine: Engine) -> RevisedRecord:
        """In the light of the Commission's present data. It never takes protection away."""
        return RevisedRecord(record, "")

    def stations(self, record: Record, engine: Engine) -> Sequence[StationZone]:
        """The transmitters that its protection depends on."""
        return ()

    def derived_fields(self, record: Record, engine: Engine) -> Record:
        """What this administrator adds from its own stations. It is never signed or replicated."""
        return {}

    def require_usable(self, record: Record) -> None:
        """Raises `InvalidError` if a record that skipped `check` could not be turned into zones."""
        return

    def merged(self, record: Record, changes: Record) -> Record:
        """A field replaces its old value, but a contact or position may be given in part."""
        return record | {
            name: record[name] | value
            if isinstance(value, dict) and isinstance(record.get(name), dict)
            else value
            for name, value in changes.items()
        }


def source_of(record: Record) -> Source:
    return Source(SourceKind.REGISTRATION, record["id"], record["id"])


def domestic_position(fields: Record, field: str) -> Position:
    position = position_of(fields)
    try:
        require_united_states(position)
    except OutsideJurisdictionError as error:
        raise InvalidError(str(error), field=field, code="outside_us") from None
    return position
