"""A peer that is silent, lying or ahead of our version raises an alarm."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from federation.peers.errors import PeerError, UntrustworthyError
from federation.peers.models import Peer
from registrations.journal.reading import entries_of, latest_entries
from registrations.notices.alarms import clear_alarms, open_alarms, raise_alarm
from registrations.notices.models import Alarm
from registrations.times import stamp

# 15.715(l): records are exchanged daily, or more often.
LONGEST_SILENCE = timedelta(hours=24)
_STILL_PROTECTED = "Its last good records stay protected."


def _key(peer: Peer, condition: str) -> str:
    return f"peer.{peer.code}.{condition}"


def alarms_about(peer: Peer) -> QuerySet[Alarm]:
    return open_alarms().filter(key__startswith=_key(peer, ""))


def note_success(peer: Peer) -> None:
    Peer.objects.filter(code=peer.code).update(last_success=timezone.now(), last_error="")
    clear_alarms(_key(peer, "silent"), _key(peer, "untrustworthy"))
    _report_set_aside(peer, _key(peer, "set_aside"))


def note_failure(peer: Peer, error: PeerError) -> None:
    Peer.objects.filter(code=peer.code).update(last_error=str(error))
    if isinstance(error, UntrustworthyError):
        message = f"{peer.code}'s log was refused. {error} {_STILL_PROTECTED}"
        raise_alarm(_key(peer, "untrustworthy"), message)


def watch_for_silence() -> None:
    for peer in Peer.objects.filter(removed=False):
        heard = peer.last_success or peer.added
        if timezone.now() - heard >= LONGEST_SILENCE:
            raise_alarm(
                _key(peer, "silent"),
                f"{peer.code} has been silent for over 24 hours, since {stamp(heard)}, so sites "
                f"registered there since then are not protected here. {_STILL_PROTECTED}",
            )


def _report_set_aside(peer: Peer, key: str) -> None:
    unusable = latest_entries(entries_of(peer.code)).filter(set_aside__gt="")
    if first := unusable.first():
        raise_alarm(
            key,
            f"{unusable.count()} of {peer.code}'s records could not be used, and do not protect "
            f"here as {peer.code} has them. The first is {first.record_id}: {first.set_aside}",
        )
    else:
        clear_alarms(key)
