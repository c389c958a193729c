"""The status of each administrator, for the dashboard, the metrics and a record's page.

Each head has a *report*, in which its signer says where its copy of each log ends and how fresh
its FCC data is. This module writes our report, and compares the peers' reports with our journal.
"""

from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from dateutil.relativedelta import relativedelta
from django.conf import settings
from django.utils import timezone

from federation.errors import UntrustworthyError
from federation.fcc.feeds import FCC_SCHEDULES, LONGEST_UNCONFIRMED
from federation.fcc.models import Feed
from federation.peers.messages import stored_head
from federation.peers.models import Disowned, Peer, Protocol
from registrations.core.timestamps import stamp
from registrations.journal.models import Chain, Entry
from registrations.journal.published import Published
from registrations.journal.selectors import entries_about, entries_of

# 15.715(h): an administrator is designated for five years.
TERM = relativedelta(years=5)
_TERM_WARNING = timedelta(days=180)


class ReportedFeed(NamedTuple):
    """When an administrator last confirmed that it has the current issue of an FCC file."""

    name: str
    confirmed: datetime | None

    @property
    def label(self) -> str:
        source = FCC_SCHEDULES[self.name].source.upper()
        if source == self.name.upper():
            return source
        return f"{source} {self.name.removeprefix('l_')}"

    @property
    def is_stale(self) -> bool:
        return not self.confirmed or timezone.now() - self.confirmed >= LONGEST_UNCONFIRMED


_UNREPORTED = tuple(ReportedFeed(name, None) for name in FCC_SCHEDULES)


class AdministratorStatus(NamedTuple):
    code: str
    name: str
    url: str
    # This is None in our own status.
    peer: Peer | None
    designated: date | None = None
    comment_days: int | None = None
    sources: tuple[ReportedFeed, ...] = _UNREPORTED
    # These give the number of entries that we have and it lacks, and the time of the oldest.
    behind: int = 0
    behind_since: datetime | None = None
    # Its copies of these administrators' logs contradict ours. This is None until it reports.
    differs_on: tuple[str, ...] | None = None
    # This is true if it has declared that it lost entries, for example by restoring a backup.
    lost_changes: bool = False

    @property
    def copies(self) -> str:
        if self.differs_on is None:
            return "unknown"
        return "differ" if self.differs_on else "agree"

    @property
    def term_ends(self) -> date | None:
        return self.designated + TERM if self.designated else None

    @property
    def term_is_ending(self) -> bool:
        return bool(self.term_ends and self.term_ends - timezone.now().date() <= _TERM_WARNING)


def our_report() -> dict[str, Any]:
    """Return the `report` field of our head."""
    feeds = Feed.objects.values_list("name", "confirmed")
    confirmed = {name: stamp(at) for name, at in feeds if at}
    return {
        "designated": settings.TVWS_DESIGNATED,
        "comment_days": settings.TVWS_COMMENT_DAYS,
        "holds": {
            chain.administrator: {
                "serial": chain.serial,
                "hash": chain.hash,
                "digest": chain.digest,
            }
            for chain in _signed_chains()
        },
        "sources": {name: confirmed.get(name) for name in FCC_SCHEDULES},
    }


def administrator_statuses() -> list[AdministratorStatus]:
    """Return our own status, then each peer's as of the last head that we pulled from it."""
    chains = _signed_chains()
    ours = AdministratorStatus(
        settings.TVWS_CODE,
        settings.TVWS_NAME,
        settings.TVWS_URL,
        peer=None,
        lost_changes=Disowned.objects.exists(),
    )
    statuses = [_with_report(ours, our_report(), chains)]
    for peer in Peer.objects.filter(removed=False):
        head = _last_head(peer)
        status = AdministratorStatus(
            peer.code, peer.name, peer.site, peer, lost_changes=bool(head.get("disowned"))
        )
        if report := head.get("report"):
            status = _with_report(status, report, chains)
        statuses.append(status)
    return statuses


def copy_status_by_peer(row: Published) -> list[tuple[Peer, bool | None]]:
    """Return each peer, with whether it has reported having this record's latest version.

    The answer is None if the peer sends no report, or if the record came by WSDBA.
    """
    latest = entries_about(row.administrator, row.record_type, row.id).last()
    is_comparable = row.administrator in {chain.pk for chain in _signed_chains()}
    statuses: list[tuple[Peer, bool | None]] = []
    for peer in Peer.objects.filter(removed=False).exclude(code=row.administrator):
        report = _last_head(peer).get("report")
        if latest and is_comparable and report:
            serial = _reported_chain(report, row.administrator)["serial"]
            statuses.append((peer, serial >= latest.serial))
        else:
            statuses.append((peer, None))
    return statuses


def _last_head(peer: Peer) -> dict[str, Any]:
    """Return the head of our last pull from the peer, or {} if there is no valid one."""
    try:
        return stored_head(peer) if peer.head else {}
    except UntrustworthyError:
        return {}


def _signed_chains() -> list[Chain]:
    """Return the chains whose serials are the same at every administrator.

    WSDBA has no serials, so each administrator numbers a WSDBA peer's changes for itself.
    """
    wsdba_peers = Peer.objects.filter(speaks=Protocol.WSDBA).values("pk")
    return list(Chain.objects.exclude(pk__in=wsdba_peers))


def _reported_chain(report: dict[str, Any], code: str) -> dict[str, Any]:
    """Return where the reporter's copy of one administrator's log ends."""
    reported: dict[str, Any] = report["holds"].get(code, {"serial": 0})
    return reported


def _with_report(
    status: AdministratorStatus, report: dict[str, Any], chains: list[Chain]
) -> AdministratorStatus:
    """Return the status with the report's facts added, and its lag and disagreements."""
    behind = 0
    differs_on = []
    first_missed_times: list[datetime] = []
    for chain in chains:
        reported = _reported_chain(report, chain.administrator)
        if reported["serial"] and _contradicts(reported, chain):
            differs_on.append(chain.administrator)
        if reported["serial"] < chain.serial:
            behind += chain.serial - reported["serial"]
            missed = entries_of(chain.administrator).filter(serial__gt=reported["serial"])
            first_missed_times += missed.values_list("at", flat=True)[:1]
    sources = []
    for name in FCC_SCHEDULES:
        confirmed = report["sources"].get(name)
        sources.append(ReportedFeed(name, confirmed and datetime.fromisoformat(confirmed)))
    return status._replace(
        designated=report["designated"] and date.fromisoformat(report["designated"]),
        comment_days=report["comment_days"],
        sources=tuple(sources),
        behind=behind,
        behind_since=min(first_missed_times, default=None),
        differs_on=tuple(differs_on),
    )


def _contradicts(reported: dict[str, Any], chain: Chain) -> bool:
    """Return whether a reported copy has another history than ours. It may be behind or ahead."""
    if reported["serial"] == chain.serial:
        return (reported["hash"], reported["digest"]) != (chain.hash, chain.digest)
    same_serial = Entry.objects.filter(administrator=chain.administrator, serial=reported["serial"])
    return same_serial.exclude(hash=reported["hash"]).exists()
