"""`Filing`, which is what each of the screening's checks is given."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from protection.call_signs import call_sign_family
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.base import Kind, Summary

# A show that is over this soon cannot wait for a review.
_TONIGHT = timedelta(hours=48)


@dataclass
class Filing:
    """A record, with the organization that files it and the time at which it is screened."""

    record: Record
    organisation_id: int | None
    now: datetime

    @property
    def kind(self) -> Kind:
        return KINDS[self.record["kind"]]

    @cached_property
    def summary(self) -> Summary:
        return self.kind.summary(self.record)

    @property
    def is_proved(self) -> bool:
        return bool(self.record.get("call_sign_proved"))

    @property
    def call_sign_family(self) -> str:
        return call_sign_family(self.kind.own_call_sign(self.record))

    @cached_property
    def is_for_tonight(self) -> bool:
        """Whether all its uses end very soon. Nothing that others have done holds such a filing."""
        timetable = self.kind.timetable(self.record)
        return timetable is not None and not timetable.is_used_after(self.now + _TONIGHT)

    def belongs_with(self, organisation_id: int | None) -> bool:
        """Return whether this is the filer's organization. A peer's record has none."""
        return organisation_id is not None and organisation_id == self.organisation_id
