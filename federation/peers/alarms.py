"""Alarms about peers, such as one that is silent or whose log or records cannot be used.

An alarm's key is ``peer.CODE.CONDITION``. Keys are stored, so the conditions keep their spelling.
"""

from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from federation.errors import PeerError, UntrustworthyError
from federation.peers.gaps import unpulled_peers
from federation.peers.models import Peer
from registrations.core.errors import ConflictError
from registrations.core.timestamps import stamp
from registrations.journal.actions import Subject, record_action
from registrations.journal.selectors import entries_of, latest_entries
from registrations.notices.alarms import clear_alarms, open_alarms, raise_alarm
from registrations.notices.mail import notify
from registrations.notices.models import Alarm
from registrations.organisations.models import Role, User
from registrations.organisations.permissions import require_administrator
from registrations.organisations.selectors import staff

# 15.715(l): records are exchanged daily, or more often.
LONGEST_SILENCE = timedelta(hours=24)
# An entry that is set aside for this reason leaves nothing unprotected, so it raises no alarm.
DELETED_BEFORE_USE = "It was deleted before any version of it could be used."
_STILL_PROTECTED = "Its last good records stay protected."
# These alarms stay open until an operator dismisses them. The others clear with their cause.
_DISMISSABLE = (".lost", ".two_histories", ".restored")


def alarm_key(code: str, condition: str) -> str:
    return f"peer.{code}.{condition}"


def alarms_about(peer: Peer) -> QuerySet[Alarm]:
    return open_alarms().filter(key__startswith=alarm_key(peer.code, ""))


def has_alarm(code: str, condition: str) -> bool:
    return open_alarms().filter(key=alarm_key(code, condition)).exists()


def clear(code: str, *conditions: str) -> None:
    clear_alarms(*(alarm_key(code, condition) for condition in conditions))


def record_success(peer: Peer) -> None:
    """Store the time of a successful exchange, and bring the peer's alarms up to date."""
    Peer.objects.filter(code=peer.code).update(last_success=timezone.now(), last_error="")
    clear(peer.code, "silent", "untrustworthy")
    if peer.added_in_service and not unpulled_peers().filter(code=peer.code).exists():
        clear(peer.code, "unpulled")
    _update_set_aside_alarm(peer)


def record_failure(peer: Peer, error: PeerError) -> None:
    """Store why an exchange failed. Raise an alarm unless the peer was merely unreachable."""
    Peer.objects.filter(code=peer.code).update(last_error=str(error))
    if isinstance(error, UntrustworthyError):
        message = f"{peer.code}'s log was refused. {error} {_STILL_PROTECTED}"
        raise_alarm(alarm_key(peer.code, "untrustworthy"), message)


def report_lost_records(peer: Peer, count: int) -> None:
    raise_alarm(
        alarm_key(peer.code, "lost"),
        f"{peer.code} has lost its latest changes to {count:,} records, as by restoring an old "
        "backup. We follow its log as it now is, and also go on protecting what it lost. "
        f"“tvws peer lost {peer.code}” lists that, and lets you decide.",
    )


def report_our_restore(witness: Peer, serial: int) -> None:
    raise_alarm(
        alarm_key(settings.TVWS_CODE, "restored"),
        f"{witness.code} holds our log to serial {serial:,}, under our signature, and we lack "
        "that. This database was restored from an old backup, or someone else has its key. What "
        f"was lost is not protected here: ask {witness.code} for the list, and register it again.",
    )


def report_two_histories(peer: Peer, serial: int, witness: str) -> None:
    shown_to = "us" if witness == peer.code else witness
    raise_alarm(
        alarm_key(peer.code, "two_histories"),
        f"{peer.code} has signed two histories. The one that it showed {shown_to}, at serial "
        f"{serial:,}, is not the one that we hold. The proof is on the dashboard.",
    )


def is_dismissable(alarm: Alarm) -> bool:
    return alarm.key.endswith(_DISMISSABLE)


def dismiss_alarm(alarm_id: int, *, by: User) -> None:
    """Close an alarm by hand. Lost records stay protected, and the proof of a fork is kept."""
    require_administrator(by)
    alarm = open_alarms().filter(pk=alarm_id).first()
    if not (alarm and is_dismissable(alarm)):
        raise ConflictError("This alarm has already cleared, or clears only with its cause.")
    clear_alarms(alarm.key)
    record_action(Subject.ALARM, alarm.key, "dismissed", by=by, reason=alarm.message)


def notify_operators(news: str) -> None:
    """Queue an e-mail about a peer to our own administrator's staff."""
    notify(staff(Role.ADMINISTRATOR), "peer", news=news)


def watch_for_unpulled_peers() -> None:
    """Raise an alarm for each peer that was added while in service, and has not been pulled."""
    for peer in unpulled_peers().filter(added_in_service=True):
        raise_alarm(
            alarm_key(peer.code, "unpulled"),
            f"{peer.code} was added while this database is in service, and its records have not "
            "arrived yet. Until they do, devices get lists that do not protect its sites.",
        )


def watch_for_silence() -> None:
    """Raise an alarm for each peer that has had no successful exchange for 24 hours."""
    for peer in Peer.objects.filter(removed=False, suspended=False):
        since = peer.last_success or peer.added
        if timezone.now() - since >= LONGEST_SILENCE:
            raise_alarm(
                alarm_key(peer.code, "silent"),
                f"{peer.code} has been silent for over 24 hours, since {stamp(since)}, so sites "
                f"registered there since then are not protected here. {_STILL_PROTECTED}",
            )


def _update_set_aside_alarm(peer: Peer) -> None:
    """Keep an alarm open while the latest entry of any of the peer's records is unusable."""
    latest = latest_entries(entries_of(peer.code))
    # "Greater than empty" is the condition of the partial index on this column.
    unusable = latest.filter(set_aside__gt="").exclude(set_aside=DELETED_BEFORE_USE)
    if first := unusable.first():
        raise_alarm(
            alarm_key(peer.code, "set_aside"),
            f"{unusable.count()} of {peer.code}'s records could not be used, and do not protect "
            f"here as {peer.code} has them. The first is {first.record_id}: {first.set_aside}",
        )
    else:
        clear(peer.code, "set_aside")
