"""A peer that is silent, lying or ahead of our version raises an alarm."""

from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from federation.errors import PeerError, UntrustworthyError
from federation.peers.models import Peer
from registrations.core.errors import ConflictError
from registrations.core.timestamps import stamp
from registrations.journal.selectors import entries_of, latest_entries
from registrations.notices.alarms import clear_alarms, open_alarms, raise_alarm
from registrations.notices.mail import notify
from registrations.notices.models import Alarm
from registrations.organisations.models import Role, User
from registrations.organisations.permissions import require_administrator
from registrations.organisations.selectors import staff

# 15.715(l): records are exchanged daily, or more often.
LONGEST_SILENCE = timedelta(hours=24)
MOOT = "It was deleted before any version of it could be used."
_STILL_PROTECTED = "Its last good records stay protected."


# These stand until an operator has looked into them.
_DISMISSABLE = (".lost", ".two_histories", ".restored")


def alarm_key(code: str, condition: str) -> str:
    return f"peer.{code}.{condition}"


def alarms_about(peer: Peer) -> QuerySet[Alarm]:
    return open_alarms().filter(key__startswith=alarm_key(peer.code, ""))


def note_success(peer: Peer) -> None:
    Peer.objects.filter(code=peer.code).update(last_success=timezone.now(), last_error="")
    clear_alarms(alarm_key(peer.code, "silent"), alarm_key(peer.code, "untrustworthy"))
    _report_set_aside(peer, alarm_key(peer.code, "set_aside"))


def note_failure(peer: Peer, error: PeerError) -> None:
    Peer.objects.filter(code=peer.code).update(last_error=str(error))
    if isinstance(error, UntrustworthyError):
        message = f"{peer.code}'s log was refused. {error} {_STILL_PROTECTED}"
        raise_alarm(alarm_key(peer.code, "untrustworthy"), message)


def note_loss(peer: Peer, records: int) -> None:
    raise_alarm(
        alarm_key(peer.code, "lost"),
        f"{peer.code} has lost its latest changes to {records:,} records, as by restoring an old "
        "backup. We follow its log as it now is, and also go on protecting what it lost. "
        f"“tvws peer lost {peer.code}” lists that, and lets you decide.",
    )


def note_our_loss(witness: Peer, serial: int) -> None:
    raise_alarm(
        alarm_key(settings.TVWS_CODE, "restored"),
        f"{witness.code} holds our log to serial {serial:,}, under our signature, and we lack "
        "that. This database was restored from an old backup, or someone else has its key. What "
        f"was lost is not protected here: ask {witness.code} for the list, and register it again.",
    )


def note_two_histories(peer: Peer, serial: int, witness: str) -> None:
    shown_to = "us" if witness == peer.code else witness
    raise_alarm(
        alarm_key(peer.code, "two_histories"),
        f"{peer.code} has signed two histories. The one that it showed {shown_to}, at serial "
        f"{serial:,}, is not the one that we hold. The proof is on the dashboard.",
    )


def has_alarm(code: str, condition: str) -> bool:
    return open_alarms().filter(key=alarm_key(code, condition)).exists()


def clear(code: str, *conditions: str) -> None:
    clear_alarms(*(alarm_key(code, each) for each in conditions))


def is_dismissable(alarm: Alarm) -> bool:
    return alarm.key.endswith(_DISMISSABLE)


def dismiss_alarm(alarm_id: int, *, by: User) -> None:
    """It changes nothing else: what a peer lost stays protected, and a proof is kept."""
    require_administrator(by)
    alarm = open_alarms().filter(pk=alarm_id).first()
    if not (alarm and is_dismissable(alarm)):
        raise ConflictError("This alarm has already cleared, or clears only with its cause.")
    clear_alarms(alarm.key)


def tell_administrators(news: str) -> None:
    notify(staff(Role.ADMINISTRATOR), "peer", news=news)


def watch_for_silence() -> None:
    for peer in Peer.objects.filter(removed=False, suspended=False):
        heard = peer.last_success or peer.added
        if timezone.now() - heard >= LONGEST_SILENCE:
            raise_alarm(
                alarm_key(peer.code, "silent"),
                f"{peer.code} has been silent for over 24 hours, since {stamp(heard)}, so sites "
                f"registered there since then are not protected here. {_STILL_PROTECTED}",
            )


def _report_set_aside(peer: Peer, key: str) -> None:

    unusable = (
        latest_entries(entries_of(peer.code)).filter(set_aside__gt="").exclude(set_aside=MOOT)
    )
    if first := unusable.first():
        raise_alarm(
            key,
            f"{unusable.count()} of {peer.code}'s records could not be used, and do not protect "
            f"here as {peer.code} has them. The first is {first.record_id}: {first.set_aside}",
        )
    else:
        clear_alarms(key)
