"""How each administrator stands: what it reports of itself in its head, against what we hold."""

from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from dateutil.relativedelta import relativedelta
from django.conf import settings
from django.utils import timezone

from federation.errors import UntrustworthyError
from federation.fcc.feeds import LONGEST_UNCONFIRMED, PLANS
from federation.fcc.models import Feed
from federation.peers.messages import kept_head
from federation.peers.models import Disowned, Peer, Protocol
from registrations.core.timestamps import stamp
from registrations.journal.models import Chain, Entry
from registrations.journal.published import Published
from registrations.journal.selectors import entries_about, entries_of

# 15.715(h)
TERM = relativedelta(years=5)
_TERM_WARNING = timedelta(days=180)


class ReportedFeed(NamedTuple):
    name: str
    confirmed: datetime | None

    @property
    def label(self) -> str:
        source = PLANS[self.name].source.upper()
        return source if source == self.name.upper() else f"{source} {self.name.removeprefix('l_')}"

    @property
    def is_stale(self) -> bool:
        return not self.confirmed or timezone.now() - self.confirmed >= LONGEST_UNCONFIRMED


_UNREPORTED = tuple(ReportedFeed(name, None) for name in PLANS)


class AdministratorStatus(NamedTuple):
    code: str
    name: str
    url: str
    # None for ourselves.
    peer: Peer | None
    designated: date | None = None
    comment_days: int | None = None
    sources: tuple[ReportedFeed, ...] = _UNREPORTED
    # The changes that we hold and it does not, and when the oldest of them was made.
    behind: int = 0
    behind_since: datetime | None = None
    # The administrators whose records it holds differently. None until it has reported.
    differs_on: tuple[str, ...] | None = None

    # It says that it has lost some of its own log, as by restoring a backup.
    lost_changes: bool = False

    @property
    def copies(self) -> str:
        return "unknown" if self.differs_on is None else "differ" if self.differs_on else "agree"

    @property
    def term_ends(self) -> date | None:
        return self.designated + TERM if self.designated else None

    @property
    def term_is_ending(self) -> bool:
        return bool(self.term_ends and self.term_ends - timezone.now().date() <= _TERM_WARNING)


def our_report() -> dict[str, Any]:
    confirmed = dict(Feed.objects.values_list("name", "confirmed"))
    return {
        "designated": settings.TVWS_DESIGNATED,
        "comment_days": settings.TVWS_COMMENT_DAYS,
        "holds": {
            each.administrator: {"serial": each.serial, "hash": each.hash, "digest": each.digest}
            for each in _signed_chains()
        },
        "sources": {name: (at := confirmed.get(name)) and stamp(at) for name in PLANS},
    }


def administrator_statuses() -> list[AdministratorStatus]:
    """Ourselves, then each peer as of the last head that we pulled from it."""
    chains = _signed_chains()
    ours = AdministratorStatus(
        settings.TVWS_CODE,
        settings.TVWS_NAME,
        settings.TVWS_URL,
        None,
        lost_changes=Disowned.objects.exists(),
    )
    found = [_reported(ours, our_report(), chains)]
    for peer in Peer.objects.filter(removed=False):
        standing = AdministratorStatus(peer.code, peer.name, peer.site, peer)
        head = _head_of(peer)
        standing, report = (
            standing._replace(lost_changes=bool(head.get("disowned"))),
            head.get("report"),
        )
        found.append(_reported(standing, report, chains) if report else standing)
    return found


def copy_status_by_peer(row: Published) -> list[tuple[Peer, bool | None]]:
    """Whether each peer has said that it holds this version. None for one that cannot say."""
    latest = entries_about(row.administrator, row.record_type, row.id).last()
    comparable = latest and row.administrator in {each.pk for each in _signed_chains()}
    found: list[tuple[Peer, bool | None]] = []
    for peer in Peer.objects.filter(removed=False).exclude(code=row.administrator):
        report = _head_of(peer).get("report")
        if latest and comparable and report:
            serial = report["holds"].get(row.administrator, {"serial": 0})["serial"]
            found.append((peer, serial >= latest.serial))
        else:
            found.append((peer, None))
    return found


def _head_of(peer: Peer) -> dict[str, Any]:
    try:
        return kept_head(peer) if peer.head else {}
    except UntrustworthyError:
        return {}


def _signed_chains() -> list[Chain]:
    """Each administrator numbers a WSDBA peer's changes for itself, so those cannot be compared."""
    return list(
        Chain.objects.exclude(pk__in=Peer.objects.filter(speaks=Protocol.WSDBA).values("pk"))
    )


def _reported(
    standing: AdministratorStatus, report: dict[str, Any], chains: list[Chain]
) -> AdministratorStatus:
    behind, differs_on = 0, []
    missed: list[datetime] = []
    for chain in chains:
        theirs = report["holds"].get(chain.administrator, {"serial": 0})
        if theirs["serial"] and _contradicts(theirs, chain):
            differs_on.append(chain.administrator)
        if theirs["serial"] < chain.serial:
            behind += chain.serial - theirs["serial"]
            later = entries_of(chain.administrator).filter(serial__gt=theirs["serial"])
            missed += later.values_list("at", flat=True)[:1]
    sources = ((name, report["sources"].get(name)) for name in PLANS)
    return standing._replace(
        designated=report["designated"] and date.fromisoformat(report["designated"]),
        comment_days=report["comment_days"],
        sources=tuple(
            ReportedFeed(name, at and datetime.fromisoformat(at)) for name, at in sources
        ),
        behind=behind,
        behind_since=min(missed, default=None),
        differs_on=tuple(differs_on),
    )


def _contradicts(theirs: dict[str, Any], chain: Chain) -> bool:
    """Being behind is no disagreement, so long as it is the same history."""
    if theirs["serial"] == chain.serial:
        return (theirs["hash"], theirs["digest"]) != (chain.hash, chain.digest)
    same_serial = Entry.objects.filter(administrator=chain.administrator, serial=theirs["serial"])
    return same_serial.exclude(hash=theirs["hash"]).exists()
