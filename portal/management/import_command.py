"""The base class of ``tvws load`` and ``tvws refresh``, which report in the same way."""

from collections.abc import Iterable

from django.conf import settings
from django.urls import reverse

from federation.fcc.models import FeedSource, Run, RunOutcome
from portal.management.base import TvwsCommand
from protection.gaps import some_of
from registrations.core.errors import RefusalError
from registrations.equipment.selectors import unknown_statuses
from registrations.incumbents.selectors import current_dataset, current_transmitters

FORCE_HELP = "accept a file that drops over 5%% of the stations or links, or a country's stations"
_MAX_LOSSES_NAMED = 8


class ImportCommand(TvwsCommand):
    _last_tenth: int | None = None

    def progress(self, step: str, done: int, total: int) -> None:
        """Print a step's name. If the step has a total, print once for each tenth of it."""
        if not total:
            self.print_note(step)
            return
        tenth = 10 * done // total
        if tenth != self._last_tenth:
            self._last_tenth = tenth
            self.print_note(f"{step}: {done:,} of {total:,}")

    def report(self, runs: Iterable[Run]) -> None:
        """Print each run's outcome. Raise at the end if any file failed or is held."""
        failures = []
        sources = set()
        for run in runs:
            sources.add(run.source)
            if run.succeeded:
                name = "terrain" if run.source == FeedSource.TERRAIN else run.name
                self.print_lines(
                    f"Loaded {name}: {run.summary}.", *(f"  {line}" for line in run.remarks)
                )
            elif run.outcome == RunOutcome.HELD:
                failures.append(_describe_held(run))
            else:
                failures.append(f"{run.name} was not loaded. {run.cause}")
        if sources & {FeedSource.LMS, FeedSource.TERRAIN}:
            self._report_shortfalls()
        if FeedSource.EAS in sources:
            for status, fcc_ids in unknown_statuses().items():
                self.print_lines(
                    f"The status {status} is not known, so it stops {some_of(fcc_ids)}. "
                    f"Record its meaning with “tvws equipment means {status}”."
                )
        if failures:
            raise RefusalError("\n".join([*failures, "The last good data is serving."]))

    def _report_shortfalls(self) -> None:
        dataset = current_dataset()
        if approximate := current_transmitters().exclude(assumptions=[]).count():
            self.print_lines(
                f"{approximate:,} of {dataset.station_count:,} contours are approximate; "
                "each station's page says why."
            )
        if not dataset.station_count:
            self.print_lines("No stations are loaded yet, so every look-up is refused.")
        if not dataset.terrain:
            self.print_lines("No terrain is loaded yet, so fixed devices get no channels.")
        self.print_lines("“tvws readiness” lists whatever else is missing.")


def _describe_held(run: Run) -> str:
    names = list(dict.fromkeys(change.name for change in run.changes if change.is_setback))
    more = " and others" if len(names) > _MAX_LOSSES_NAMED else ""
    return (
        f"{run.name} is held. {run.cause} These are {', '.join(names[:_MAX_LOSSES_NAMED])}{more}.\n"
        "What it adds is protected already.\n"
        f"See the difference, and accept or reject it, at {settings.TVWS_URL}"
        f"{reverse('run', args=[run.pk])}, or repeat with --force."
    )
