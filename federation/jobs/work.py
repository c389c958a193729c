"""What each kind of job does. Each calls the same service as its command."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from django.conf import settings

from federation import sync
from federation.fcc import refresh
from federation.fcc.models import FeedSource, Run
from federation.jobs.models import JobKind
from federation.peers.services import get_peer
from federation.peers.verify import verify
from registrations.core.errors import RefusalError
from registrations.incumbents.services import Progress


class Outcome(NamedTuple):
    report: list[str]
    failed: bool = False
    runs: Sequence[Run] = ()


def upload_folder(name: str) -> Path:
    return Path(settings.TVWS_HOME) / "uploads" / name


def _load(progress: Progress, folder: str, names: list[str]) -> Outcome:
    # The readers are slow to import, and the web process only queues this.
    from federation.fcc.load import load_files

    path = upload_folder(folder)

    def without_folder(text: str) -> str:
        return text.replace(f"{path}/", "").replace(str(path), "The upload")

    try:
        runs = load_files(
            [path / name for name in names],
            force=False,
            progress=lambda step, done, total: progress(without_folder(step), done, total),
        )
    except RefusalError as error:
        report = [without_folder(str(error)), "Nothing was loaded; the old data is serving."]
        return Outcome(report, failed=True)
    return _outcome_of_runs(runs)


def _refresh(progress: Progress, sources: list[str]) -> Outcome:
    wanted = list(map(FeedSource, sources))
    return _outcome_of_runs(list(refresh.refresh(wanted, force=False, progress=progress)))


def _outcome_of_runs(runs: list[Run]) -> Outcome:
    if all(run.succeeded for run in runs):
        return Outcome(["The data is up to date."], runs=runs)
    report = ["Not everything was loaded. The last good data is serving."]
    return Outcome(report, failed=True, runs=runs)


def _sync(progress: Progress) -> Outcome:
    progress("Pulling from the peers", 0, 0)
    results = list(sync.sync_all())
    report = [each.summary for each in results] or ["There are no peers."]
    return Outcome(report, failed=any(each.failed for each in results))


def _resync(progress: Progress, code: str) -> Outcome:
    progress(f"Reading the log of {code}", 0, 0)
    return Outcome([sync.resync(get_peer(code))])


def _verify(progress: Progress) -> Outcome:
    progress("Checking every entry and record", 0, 0)
    findings = verify()
    report = [line for finding in findings for line in finding.lines]
    return Outcome(report, failed=any(finding.faults for finding in findings))


WORK: dict[str, Callable[..., Outcome]] = {
    JobKind.LOAD: _load,
    JobKind.REFRESH: _refresh,
    JobKind.SYNC: _sync,
    JobKind.RESYNC: _resync,
    JobKind.VERIFY: _verify,
}
