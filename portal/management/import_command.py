"""How `load` and `refresh` report."""

from collections.abc import Iterable

from django.conf import settings
from django.urls import reverse

from federation.fcc.models import FeedSource, Run, RunOutcome
from portal.management.base import TvwsCommand
from registrations.core.errors import RefusalError
from registrations.incumbents.selectors import current_dataset, current_transmitters

FORCE_HELP = "accept a file that drops over 5%% of the stations or links, or a country's stations"
_LOSSES_NAMED = 8


class ImportCommand(TvwsCommand):
    _shown = -1

    def progress(self, what: str, done: int, total: int) -> None:
        if total:
            if (tenths := 10 * done // total) == self._shown:
                return
            self._shown, what = tenths, f"{what}: {done:,} of {total:,}"
        self.stderr.write(what, style_func=str)

    def report(self, runs: Iterable[Run]) -> None:
        """Fails at the end if any file failed or is held."""
        failures, sources = [], set()
        for run in runs:
            sources.add(run.source)
            if run.succeeded:
                name = "terrain" if run.source == FeedSource.TERRAIN else run.name
                self.say(f"Loaded {name}: {run.summary}.", *(f"  {line}" for line in run.remarks))
            else:
                failures.append(_held(run) if run.outcome == RunOutcome.HELD else _failed(run))
        if sources & {FeedSource.LMS, FeedSource.TERRAIN}:
            self._report_gaps()
        if failures:
            raise RefusalError("\n".join([*failures, "The last good data is serving."]))

    def _report_gaps(self) -> None:
        dataset = current_dataset()
        if approximate := current_transmitters().exclude(assumptions=[]).count():
            self.say(
                f"{approximate:,} of {dataset.station_count:,} contours are approximate; "
                "each station's page says why."
            )
        if not dataset.station_count:
            self.say("No stations are loaded yet, so every look-up is refused.")
        if not dataset.terrain:
            self.say("No terrain is loaded yet, so fixed devices get no channels.")


def _held(run: Run) -> str:
    names = list(dict.fromkeys(change.name for change in run.changes if change.is_setback))
    more = " and others" if names[_LOSSES_NAMED:] else ""
    return (
        f"{run.name} is held. {run.cause} These are {', '.join(names[:_LOSSES_NAMED])}{more}.\n"
        f"See the difference, and accept or reject it, at {settings.TVWS_URL}"
        f"{reverse('run', args=[run.pk])}, or repeat with --force."
    )


def _failed(run: Run) -> str:
    return f"{run.name} was not loaded. {run.cause}"
