"""`Kind`, the base class that says how one kind of registration is checked, shown and protected."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from typing import ClassVar, NamedTuple

import shapely
from dateutil.relativedelta import relativedelta
from shapely.geometry.base import BaseGeometry

from protection.engine import Engine
from protection.geodesy import Position
from protection.jurisdiction import OutsideJurisdictionError, require_united_states
from protection.reasons import Source, SourceKind
from protection.schedules import Timetable
from protection.zones import StationZone, Zone
from registrations.core.errors import InvalidError
from registrations.core.fields import Record, position_of
from registrations.filings.fields import RegistrationFields
from registrations.filings.statuses import Matter
from registrations.filings.validation.flags import Flag
from registrations.filings.validation.licensees import LicenceList
from registrations.filings.validation.schedules import first_added_time


class CheckContext(NamedTuple):
    """The engine and the times that a registration is checked against."""

    engine: Engine
    now: datetime
    # When the registration would expire, or None if its kind has no term.
    expires: datetime | None


class Checked(NamedTuple):
    """The result of `Kind.check`."""

    # The fields to store: normalized, and with the values that were looked up.
    fields: Record
    flags: list[Flag]


class RevisedRecord(NamedTuple):
    """The result of `Kind.revise`."""

    record: Record
    # Sentences that say what changed, for the record's history and the e-mail to its owner.
    news: str


class Summary(NamedTuple):
    """The public facts of a registration that lists, searches and downloads use."""

    title: str
    # None if the position is confidential.
    position: Position | None
    channels: Sequence[int]
    call_signs: Sequence[str]


class Kind(ABC):
    """One kind of registration. Each subclass has a single, stateless instance in `KINDS`.

    A subclass sets the first five attributes and implements `check`, `zones` and `summary`.
    Everything else has a default. Code outside this package asks the kind about a record,
    and does not guess from the record's keys.
    """

    # The value of a record's "kind". It is stored and replicated, so it never changes.
    name: ClassVar[str]
    label: ClassVar[str]
    # The paragraph of 47 CFR that provides for this kind.
    rule: ClassVar[str]
    # The fields that a registrant sends.
    input_serializer: ClassVar[type[RegistrationFields]]
    # The fields of a stored record: the input, and whatever `check` or a grant adds to it.
    record_serializer: ClassVar[type[RegistrationFields]]

    # How long a registration or a renewal lasts. A kind without a term cannot be renewed,
    # although its `check` may set "expires".
    term: ClassVar[relativedelta | None] = None
    # The contact fields that the rule requires us to collect. Only those are public.
    public_contact: ClassVar[tuple[str, ...]] = ("name", "address", "phone")
    # The fields that only the owner and staff may see.
    confidential: ClassVar[tuple[str, ...]] = ()
    # Whether to call `revise` after each import of the Commission's data.
    follows_imports: ClassVar[bool] = False
    # Whether the filer attests that the site receives "received_call_sign" on "channel".
    is_receive_site: ClassVar[bool] = False
    # Whether the filer certifies each request to the Commission, including a renewal.
    needs_certification: ClassVar[bool] = False
    # The licences that its call sign is checked against. Such a kind is also held for hoarding.
    licences: ClassVar[LicenceList | None] = None
    # Whether it is held until its organization has proved its call sign.
    needs_proof: ClassVar[bool] = False

    # Checking and protecting

    @abstractmethod
    def check(self, fields: Record, context: CheckContext) -> Checked:
        """Check input that has passed the serializer, and return the fields to store.

        Raise `InvalidError` for what is impossible or ineligible. Flag what is only doubtful.
        A form's preview calls this without "owner" and "contact".
        """

    @abstractmethod
    def zones(self, record: Record, engine: Engine) -> Sequence[Zone]:
        """Return the zones that the record protects while it is active."""

    def require_usable(self, record: Record) -> None:
        """Raise `InvalidError` if `zones` could not handle this record.

        Peers' records, and renewals that need no grant, get this check in place of `check`.
        """
        return

    def owner_flags(self, record: Record, engine: Engine) -> list[Flag]:
        """Return flags about the owner's name. They are checked again when the contact changes."""
        return []

    def identity(self, record: Record) -> str:
        """Return the key of the device that the record registers, or "" if it is no device.

        A device can have only one open registration at each administrator.
        """
        return ""

    def own_call_sign(self, record: Record) -> str:
        """Return the call sign that the filer gives as its own, or "" if the kind has none."""
        return str(record.get("call_sign", ""))

    def grows(self, record: Record, previous: Record, now: datetime) -> bool:
        """Return whether the record protects anything new, or has a different call sign."""
        if (
            self.own_call_sign(record) != self.own_call_sign(previous)
            or self.transmitter(record) != self.transmitter(previous)
            or not set(self.summary(record).channels) <= set(self.summary(previous).channels)
            or not set(self.outlines(record)) <= set(self.outlines(previous))
        ):
            return True
        timetable, earlier = self.timetable(record), self.timetable(previous)
        return bool(timetable and earlier and first_added_time(timetable, earlier, now))

    def outlines(self, record: Record) -> Sequence[tuple[Position, ...]]:
        """Return the corners of each place that the record protects. A point has one corner."""
        return [(position,) for position in self.positions(record)]

    def merge_changes(self, record: Record, changes: Record) -> Record:
        """Return the record with an amendment's fields in place of the old ones.

        A nested object, such as the contact or a position, may be given in part.
        """
        merged = record | changes
        for name, value in changes.items():
            if isinstance(value, dict) and isinstance(record.get(name), dict):
                merged[name] = record[name] | value
        return merged

    def reconcile(self, fields: Record, record: Record) -> Record:
        """Return an amendment's fields, adjusted where a change alters what the others mean."""
        return fields

    def is_repeat_of(self, draft: Record, record: Record) -> bool:
        """Return whether a draft is the same registration as a record that has its fingerprint."""
        return True

    def revise(self, record: Record, engine: Engine) -> RevisedRecord:
        """Bring the record up to date with the Commission's data, without ending its protection."""
        return RevisedRecord(record, "")

    # Requests to the Commission

    def matter(self, record: Record) -> Matter | None:
        """Return the request that the Commission must grant before this protects, or None."""
        return None

    def asks_more(self, record: Record, previous: Record, context: CheckContext) -> bool:
        """Return whether the record goes beyond `previous`, which is granted or on notice."""
        return False

    def require_valid_request(
        self, record: Record, previous: Record | None, context: CheckContext
    ) -> None:
        """Raise `InvalidError` unless the record meets the conditions for asking the Commission.

        `previous` is the request or grant that is being amended. This is not called for a grant
        that the Commission made outside the federation.
        """
        return

    def with_certification(self, record: Record, at: datetime) -> Record:
        """Return the record with the filer's certification added, if this kind needs one."""
        return record

    # Pages, maps and downloads

    @abstractmethod
    def summary(self, record: Record) -> Summary:
        """Return the record's public summary. Its confidential fields may be missing."""

    def positions(self, record: Record) -> Sequence[Position]:
        """Return the record's public positions."""
        position = self.summary(record).position
        return [position] if position else []

    def geometry(self, record: Record) -> BaseGeometry:
        """Return the record's public shape for downloads, in longitude and latitude."""
        points = [(each.longitude, each.latitude) for each in self.positions(record)]
        if not points:
            return shapely.GeometryCollection()
        return shapely.Point(points[0]) if len(points) == 1 else shapely.MultiPoint(points)

    def confidential_areas(self, record: Record) -> Sequence[BaseGeometry]:
        """Return the areas to draw for a viewer whose record includes the confidential fields."""
        return ()

    def stations(self, record: Record, engine: Engine) -> Sequence[StationZone]:
        """Return the TV transmitters that the record's protection depends on."""
        return ()

    def transmitter(self, record: Record) -> Position | None:
        """Return the position of the transmitter that the site receives, if it receives one."""
        return None

    def timetable(self, record: Record) -> Timetable | None:
        """Return the times at which the record protects, or None if it has no schedule."""
        return None

    def antenna_height_m(self, record: Record) -> float | None:
        """Return the height above ground of a registered device's antenna, or None."""
        return None

    def derived_fields(self, record: Record, engine: Engine) -> Record:
        """Return extra fields for display, computed from this administrator's own stations.

        They are never signed or replicated. List their names in `models.DERIVED_FIELDS`.
        """
        return {}


def source_of(record: Record) -> Source:
    """Return the source that a look-up cites when one of the record's zones closes a channel."""
    return Source(SourceKind.REGISTRATION, record["id"], record["id"])


def domestic_position(fields: Record, field: str) -> Position:
    """Return the position, or raise `InvalidError` for `field` if it is outside the US."""
    position = position_of(fields)
    try:
        require_united_states(position)
    except OutsideJurisdictionError as error:
        raise InvalidError(str(error), field=field, code="outside_us") from None
    return position
