"""The changes that the system makes by itself: at expiry, and when a record's basis changes."""

from django.db.models import QuerySet
from django.utils import timezone

from protection.engine import Engine
from registrations.core.fields import Record
from registrations.filings.models import Registration
from registrations.filings.operations.transitions import (
    apply_transition,
    needs_attention,
    notify_owners,
    notify_reviewers,
    take_held_amendment,
)
from registrations.filings.screening.screen import Screening
from registrations.filings.selectors import IDS_PER_QUERY, own_registrations
from registrations.filings.statuses import ACTIVE_OR_HELD, Status, Transition
from registrations.filings.validation import licensees
from registrations.filings.validation.flags import STATION_FLAG_CODES, FlagCode, without_codes
from registrations.journal import services as journal
from registrations.notices import outbox
from registrations.notices.models import Topic
from registrations.organisations.models import CallSignProof
from registrations.runtime.engine import current_engine


def lapse_expired() -> None:
    """Mark the registrations whose term has ended as expired, and e-mail their owners.

    Protection does not depend on this, because a zone stops at its own expiry.
    """
    due = own_registrations().filter(status=Status.ACTIVE, expires__lte=timezone.now())
    for registration_id in list(due.values_list("id", flat=True)):
        with journal.change(by=None, reason="Its term ended.") as change:
            if registration := due.filter(id=registration_id).first():
                apply_transition(change, registration, Transition.LAPSE, registration.record)
                notify_owners(registration, "lapsed")


def revise_after_imports() -> None:
    """Bring our registrations up to date with the Commission's data, if any has been imported.

    An import queues this work in its own transaction, so a crash cannot make us skip it.
    """
    outbox.drain_together(Topic.IMPORTED, _revise_all)


def screen_queued_organisations() -> None:
    """Screen again the registrations of each organization that `queue_screening` has named."""
    outbox.drain_distinct(Topic.SCREENING, _screen_organisation)


def screen_call_sign(organisation_id: int, family: str) -> None:
    """Screen an organization's registrations under a call sign whose proof has changed."""
    _revise(own_registrations().filter(organisation=organisation_id, call_sign=family))


def _revise_all() -> None:
    engine = current_engine()
    for proof in CallSignProof.objects.filter(was_listed=False):
        if licensees.matching_call_signs(proof.call_sign, engine):
            CallSignProof.objects.filter(pk=proof.pk).update(was_listed=True)
    _revise(own_registrations())


def _screen_organisation(organisation_id: int | None) -> None:
    # A held registration may be anyone's, since a removal also holds those under its call sign.
    waiting = own_registrations().filter(flagged__in=[True], status=Status.HELD)
    _revise(waiting.exclude(organisation=organisation_id))
    _revise(own_registrations().filter(organisation=organisation_id))


def _revise(rows: QuerySet[Registration]) -> None:
    """Revise and screen the open registrations among the rows, and tell the staff of new doubts."""
    # Nothing that is imported or decided later raises a doubt about a device that is active.
    rows = rows.filter(status__in=ACTIVE_OR_HELD).exclude(identity__gt="", status=Status.ACTIVE)
    screening = Screening(current_engine())
    doubtful = []
    for registration in rows.order_by("created", "id"):
        before = registration.record
        while registration.status in ACTIVE_OR_HELD and not _try_to_revise(registration, screening):
            registration.refresh_from_db()
        if needs_attention(registration, before):
            doubtful.append(registration)
    with journal.locked():
        notify_reviewers(doubtful)


def _try_to_revise(registration: Registration, screening: Screening) -> bool:
    """Revise one registration. Return False if it changed meanwhile and must be tried again."""
    engine = current_engine()
    revised, news = registration.definition.revise(registration.record, engine)
    _forget_ended_station_flags(registration, revised)
    record, holding = screening.screen(
        revised, registration.organisation_id, registration.cleared_flags
    )
    is_released = registration.status == Status.HELD and not holding
    frees_amendment = _frees_amendment(registration, screening)
    if record == registration.record and not (is_released or frees_amendment):
        return True

    news = _describe_revision(registration, revised, record, news)
    with journal.change(by=None, reason=news) as change:
        seen_revision = registration.revision
        registration.refresh_from_db()
        if registration.revision != seen_revision:
            return False
        _apply_revision(change, registration, revised, engine, frees_amendment=frees_amendment)
    return True


def _forget_ended_station_flags(registration: Registration, revised: Record) -> None:
    """Forget an accepted flag about a station once its cause, such as one outage, is over.

    The next occurrence is then flagged again.
    """
    cleared = [
        each
        for each in registration.cleared_flags
        if each["code"] not in STATION_FLAG_CODES or each in revised["flags"]
    ]
    if cleared != registration.cleared_flags:
        unchanged = own_registrations().filter(id=registration.id, revision=registration.revision)
        unchanged.update(cleared_flags=cleared)
        registration.cleared_flags = cleared


def _frees_amendment(registration: Registration, screening: Screening) -> bool:
    if not registration.held_amendment:
        return False
    # No earlier approval is passed, because none covers what the amendment adds.
    return not screening.screen(registration.held_version, registration.organisation_id).holding


def _describe_revision(
    registration: Registration, revised: Record, screened: Record, kind_news: str
) -> str:
    before = registration.record
    sentences = [kind_news] if kind_news and revised != before else []
    sentences += [each["detail"] for each in screened["flags"] if each not in revised["flags"]]
    if screened.get("call_sign_proved") != before.get("call_sign_proved"):
        state = "is" if screened.get("call_sign_proved") else "is no longer"
        sentences.append(f"Its call sign {state} proved.")
    return " ".join(sentences) or "A doubt about it has been cleared."


def _apply_revision(
    change: journal.Change,
    registration: Registration,
    revised: Record,
    engine: Engine,
    *,
    frees_amendment: bool,
) -> None:
    before = _as_its_owner_knows_it(registration)
    screening = Screening(engine)
    apply_transition(change, registration, Transition.REVISE, revised, screening=screening)
    if frees_amendment:
        amended = take_held_amendment(registration)
        apply_transition(change, registration, Transition.RELEASE, amended, screening=screening)
    if _as_its_owner_knows_it(registration) != before:
        notify_owners(registration, "revised", news=change.reason)


def _as_its_owner_knows_it(registration: Registration) -> Record:
    """Return the record without the parts whose change is not worth an e-mail for each record."""
    record = registration.record
    quiet = (FlagCode.HOARDING, FlagCode.BARRED_PARTY)
    ignored = dict.fromkeys(("version", "updated", "call_sign_proved"))
    return dict(record, **ignored, flags=without_codes(record["flags"], *quiet))


def flag_duplicate_devices(since_revision: int) -> None:
    """Check the flags of our devices for which any registration changed after this revision.

    Two administrators may each register a device before either hears of the other's record.
    """
    # The rest is filtered in Python, so that each query uses one index and reads few rows.
    changed = Registration.objects.filter(revision__gt=since_revision)
    identities = sorted(set(changed.values_list("identity", flat=True)) - {""})
    ours = []
    for start in range(0, len(identities), IDS_PER_QUERY):
        batch = Registration.objects.filter(identity__in=identities[start : start + IDS_PER_QUERY])
        ours += [each for each in batch if not each.is_copy and each.status in ACTIVE_OR_HELD]
    reason = "A peer's registration of the same device changed."
    with journal.change(by=None, reason=reason) as change:
        for device in ours:
            apply_transition(change, device, Transition.REVISE, device.record)
