"""`Screening`: the one set of checks by which a registration becomes active or grows."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from django.utils import timezone

from protection.call_signs import call_sign_family
from protection.engine import Engine
from registrations.core.fields import Record
from registrations.filings.fields import contact_keys
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.base import Kind
from registrations.filings.screening import queries
from registrations.filings.screening.devices import device_doubts
from registrations.filings.screening.filing import Filing
from registrations.filings.screening.receive_site_shares import ReceiveSiteShares
from registrations.filings.screening.refusals import Refusals
from registrations.filings.screening.timed_shares import TimedShares
from registrations.filings.statuses import Status
from registrations.filings.validation import licensees
from registrations.filings.validation.flags import (
    Doubt,
    Flag,
    FlagCode,
    flag,
    replace_flags,
    with_codes,
    without_codes,
)
from registrations.orders.selectors import BarredParty, barred_parties
from registrations.runtime.engine import recent_engine

# Screening raises these flags, and takes them off again when their cause has gone.
_FLAG_CODES = (
    FlagCode.UNKNOWN_CALL_SIGN,
    FlagCode.UNPROVED_CALL_SIGN,
    FlagCode.HOARDING,
    FlagCode.BARRED_PARTY,
    FlagCode.REMOVED_BEFORE,
    FlagCode.SERIAL_ELSEWHERE,
    FlagCode.IMPOSSIBLE_MOVE,
)


class Verdict(NamedTuple):
    """A record with its flags and its proof brought up to date."""

    record: Record
    # The flags that keep it from taking effect until the administrator has reviewed them.
    holding: list[Flag]


class _CallSignStatus(NamedTuple):
    is_proved: bool
    doubts: list[Doubt]


class Screening:
    """Screens a batch of records. It caches what it reads, so make a new one for each change."""

    def __init__(self, engine: Engine | None = None) -> None:
        self._given_engine = engine
        self._now = timezone.now()
        self._refusals = Refusals(lambda: self._engine)
        self._call_signs: dict[tuple[Kind, str, int | None], _CallSignStatus] = {}

    def screen(
        self, record: Record, organisation_id: int | None, accepted: Sequence[Flag] = ()
    ) -> Verdict:
        """Screen a record. The `accepted` flags are those that the administrator has approved."""
        kind = KINDS[record["kind"]]
        is_proved, doubts = self._call_sign_status(kind, record, organisation_id)
        record = _with_proof(record, is_proved=is_proved)
        filing = Filing(record, organisation_id, self._now)
        doubts = [*doubts, *self._bar_doubts(filing)]
        if identity := kind.identity(record):
            doubts += device_doubts(record, identity, filing.now)
        else:
            doubts += self._refusals.doubts(filing)
        # A share's figures change from day to day, so its approval is matched by the code alone.
        if not (is_proved or with_codes(accepted, FlagCode.HOARDING)):
            doubts += self._share_doubts(filing)

        doubts = [each for each in doubts if each.flag not in accepted]
        codes = (*_FLAG_CODES, FlagCode.UNVERIFIED_CALL_SIGN) if kind.licences else _FLAG_CODES
        flags = replace_flags(record["flags"], codes, [each.flag for each in doubts])
        record = record | {"flags": [each for each in flags if each not in accepted]}
        return Verdict(record, [each.flag for each in doubts if each.holds])

    def with_initial_status(self, draft: Record, organisation_id: int) -> Record:
        """Screen a new registration, and return it with the status that it starts in."""
        record, holding = self.screen(draft, organisation_id)
        if KINDS[record["kind"]].matter(record):
            # The Commission decides on it, with the flags before it.
            status = Status.ON_NOTICE
        else:
            status = Status.HELD if holding else Status.ACTIVE
        return record | {"status": status.value}

    def count_unsaved(self, record: Record, organisation_id: int) -> None:
        """Count a new, active record in the share of the records that are screened after it."""
        filing = Filing(record, organisation_id, self._now)
        if shares := self._shares_for(filing.kind):
            shares.add(filing)

    def forget_saved(self) -> None:
        """Read the database afresh from now on, and go on counting the unsaved records."""
        self._now = timezone.now()
        self._refusals = Refusals(lambda: self._engine)
        self._call_signs.clear()
        self._timed_shares.forget_saved()
        vars(self).pop("_barred_parties", None)

    @cached_property
    def _engine(self) -> Engine:
        return self._given_engine or recent_engine()

    @cached_property
    def _timed_shares(self) -> TimedShares:
        return TimedShares(self._engine)

    @cached_property
    def _receive_site_shares(self) -> ReceiveSiteShares:
        return ReceiveSiteShares(self._engine)

    @cached_property
    def _barred_parties(self) -> list[BarredParty]:
        return barred_parties() if queries.was_any_party_barred() else []

    def _shares_for(self, kind: Kind) -> TimedShares | ReceiveSiteShares | None:
        if kind.is_receive_site:
            return self._receive_site_shares
        return self._timed_shares if kind.licences else None

    def _share_doubts(self, filing: Filing) -> list[Doubt]:
        shares = self._shares_for(filing.kind)
        doubts = shares.doubts(filing) if shares else []
        if doubts and (earlier := with_codes(filing.record["flags"], FlagCode.HOARDING)):
            # The flag keeps its first wording, so that new figures do not make new versions.
            return [doubts[0]._replace(flag=earlier[0])]
        return doubts

    def _bar_doubts(self, filing: Filing) -> list[Doubt]:
        doubts = []
        for directive, organisation_id, barred_contacts in self._barred_parties:
            if filing.belongs_with(organisation_id):
                detail = f"The Commission has barred its organization, by directive {directive}."
                doubts.append(Doubt(flag(FlagCode.BARRED_PARTY, detail), holds=True))
            elif not (filing.is_proved or contact_keys(filing.record).isdisjoint(barred_contacts)):
                # A barred party may have copied someone else's contact, so this is only a flag.
                detail = f"It has the contact of the party that directive {directive} bars."
                doubts.append(Doubt(flag(FlagCode.BARRED_PARTY, detail)))
        return doubts

    def _call_sign_status(
        self, kind: Kind, record: Record, organisation_id: int | None
    ) -> _CallSignStatus:
        key = (kind, kind.own_call_sign(record), organisation_id)
        if key not in self._call_signs:
            self._call_signs[key] = self._check_call_sign(*key)
        return self._call_signs[key]

    def _check_call_sign(
        self, kind: Kind, call_sign: str, organisation_id: int | None
    ) -> _CallSignStatus:
        if not call_sign:
            return _CallSignStatus(False, [])
        services = (kind.licences or licensees.LINK_LICENCES).services
        listed_as = licensees.matching_call_signs(call_sign, self._engine, services)
        spellings = {call_sign, call_sign.replace("-", "")}
        if len(listed_as) == 1:
            spellings.update(listed_as)
        family = call_sign_family(listed_as[0] if listed_as else call_sign)
        for proof in queries.proofs_in_family(family):
            is_its_own = proof.organisation_id == organisation_id and proof.call_sign in spellings
            # A proof ends with the licence, unless the FCC's data never had that licence.
            if is_its_own and (listed_as or not proof.was_listed):
                return _CallSignStatus(True, [])
        if kind.needs_proof:
            detail = f"Its organization has not proved that it holds {call_sign}."
            doubt = Doubt(flag(FlagCode.UNPROVED_CALL_SIGN, detail), holds=True)
            return _CallSignStatus(False, [doubt])
        if kind.licences and not listed_as:
            return _CallSignStatus(False, [licensees.unlisted_doubt(call_sign, kind.licences)])
        return _CallSignStatus(False, [])


def _with_proof(record: Record, *, is_proved: bool) -> Record:
    """Return the record with `call_sign_proved` if it is, and otherwise without that field."""
    if is_proved:
        settled = (FlagCode.OWNER_MISMATCH, FlagCode.UNVERIFIED_CALL_SIGN)
        flags = without_codes(record["flags"], *settled)
        return record | {"call_sign_proved": True, "flags": flags}
    if "call_sign_proved" in record:
        return {name: value for name, value in record.items() if name != "call_sign_proved"}
    return record
