"""Download a feed, and load it if it is new."""

from datetime import timedelta
from pathlib import Path

from django.utils import timezone

from federation.fcc import feeds, runs
from federation.fcc.download import DownloadError, FileVersion, NoFile, download
from federation.fcc.load import LoadBatch, new_batch
from federation.fcc.models import Feed, FeedSource, Run, RunOutcome
from federation.fcc.readers import eas
from federation.fcc.readers.base import FileError, decode
from registrations.core.errors import RefusalError
from registrations.incumbents.services import Progress

# This is before the first TV bands device was certified, so no authorization can be missed.
_EAS_FIRST_DATE = "01-01-2008"
_NOT_APPLIED = (RunOutcome.HELD, RunOutcome.ACCEPTED, RunOutcome.REJECTED)


def download_name(feed: Feed) -> str:
    """Return the name under which a download is saved and listed."""
    source = feeds.source_of(feed.name)
    if source is FeedSource.WAVEDB:
        return feeds.WAVEDB_FILES[feed.name]
    # The ULS reader recognises a weekly file by its name.
    return f"{feed.name}.zip" if source is FeedSource.ULS else f"{source.upper()} download"


def fetch_feed(feed: Feed, run: Run, *, force: bool, progress: Progress) -> Run:
    """Download the feed, load it if it has changed, and return the saved run.

    `run` is an unsaved run, which is used if nothing needs to be loaded. Raise `RefusalError` if
    the file cannot be downloaded or read.
    """
    progress(f"Fetching {run.name}", 0, 0)
    with new_batch(progress) as batch:
        path = batch.scratch / run.name
        try:
            return _download_and_load(feed, run, batch, path, force)
        except RefusalError as error:
            raise without_path(error, path) from None


def _download_and_load(feed: Feed, run: Run, batch: LoadBatch, path: Path, force: bool) -> Run:
    previous_run = feed.run
    known_version = _known_version(feed, force)
    result = download(_feed_url(feed), path, known_version)
    if result is NoFile.NO_CONTENT or (result is not NoFile.NOT_MODIFIED and _is_empty_list(path)):
        if run.source != FeedSource.EAS:
            raise DownloadError("The server sent no file.")
        run.remarks = ["The Commission lists no authorizations. Those that are loaded stand."]
        return runs.record_success(run, [])
    version = known_version if result is NoFile.NOT_MODIFIED else result
    if version.get("sha256") == known_version.get("sha256"):
        assert previous_run
        run = _record_same_file(run, previous_run)
    else:
        batch.read(path)
        if batch.feeds != [feed.name]:
            setting = feeds.setting_name(FeedSource(run.source))
            raise FileError(f"It is another kind of file, or only a part of one. Check {setting}.")
        (run,) = batch.apply(force=force)
    # While the file stays the same and is not applied, the feed points to the run that read it.
    feed_run = run if run.succeeded or run.outcome == RunOutcome.HELD else previous_run
    Feed.objects.filter(name=feed.name).update(version=version, run=feed_run)
    return run


def _feed_url(feed: Feed) -> str:
    source = feeds.source_of(feed.name)
    url = feeds.source_url(source)
    if source in (FeedSource.ULS, FeedSource.WAVEDB):
        return f"{url.rstrip('/')}/{download_name(feed)}"
    if source is FeedSource.EAS:
        tomorrow = timezone.now() + timedelta(days=1)
        separator = "&" if "?" in url else "?"
        return f"{url}{separator}beginDate={_EAS_FIRST_DATE}&endDate={tomorrow:%m-%d-%Y}"
    return url


def _known_version(feed: Feed, force: bool) -> FileVersion:
    """Return the version of the last download, or {} if the file must be read in any case."""
    if feed.run is None:
        return {}
    is_known = feed.run.succeeded or (feed.run.outcome in _NOT_APPLIED and not force)
    return feed.version if is_known else {}


def _is_empty_list(path: Path) -> bool:
    return path.stat().st_size < 100 and eas.is_empty_list(decode(path.read_bytes()))


def _record_same_file(run: Run, previous_run: Run) -> Run:
    """Save a run that found the same file again. It confirms the feed only if that was applied."""
    if previous_run.succeeded:
        run.remarks = ["It is the same file as last time, so it was not read."]
        return runs.record_success(run, [])
    cause = f"It is still the file of run {previous_run.pk}, which is {previous_run.outcome}."
    return runs.record_failure(run, RefusalError(f"{cause} {previous_run.cause}"))


def without_path(error: RefusalError, path: Path) -> RefusalError:
    """Return the error without the temporary file's path, which means nothing to an operator."""
    return RefusalError(str(error).replace(f"{path}: ", ""))
