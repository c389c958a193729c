"""``tvws register``: register the rows of a CSV file or a workbook."""

import json
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.downloads.spreadsheets import refused_rows
from portal.management.base import TvwsCommand
from registrations.core.errors import InvalidError, RefusalError
from registrations.core.fields import Record, declared_fields
from registrations.filings.kinds import KINDS
from registrations.organisations.models import User
from registrations.sheets import files, services
from registrations.sheets.choices import ChoiceFields
from registrations.sheets.models import Result, RowOutcome, Upload, UploadStage
from registrations.sheets.rows import describe_errors

# Each of these has a flag. The mapping is given by --column instead.
_CHOICES = {name: each for name, each in declared_fields(ChoiceFields).items() if name != "mapping"}


class Command(TvwsCommand):
    help = (
        "Registers each row of a CSV file or a workbook. Sending it again changes nothing. "
        "It fails if any row is refused, though the others are saved."
    )
    _last_reported = 0

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--as", dest="account", required=True, metavar="EMAIL")
        parser.add_argument(
            "--kind", required=True, choices=KINDS, metavar="KIND", help=", ".join(KINDS)
        )
        parser.add_argument("--dry-run", action="store_true", help="check, and save nothing")
        parser.add_argument("--json", action="store_true", help="print every row's outcome")
        parser.add_argument(
            "--refused", type=Path, metavar="FILE", help="write a CSV of the rows to fix"
        )
        for name in services.DEFAULT_COLUMNS:
            parser.add_argument(
                f"--{name.replace('_', '-')}", default="", help="the value for rows that give none"
            )
        parser.add_argument(
            "--column",
            action="append",
            default=[],
            metavar="HEADING=COLUMN",
            help="read a heading, or a column's letter, as this column; HEADING= leaves it unused",
        )
        for name, field in _CHOICES.items():
            parser.add_argument(
                f"--{name.replace('_', '-')}",
                choices=getattr(field, "choices", None),
                help=field.help_text,
            )

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["file"]
        email = options["account"]
        user = User.objects.filter(email=email.strip().lower(), is_active=True).first()
        if user is None:
            raise InvalidError(f"There is no account {email}. Make one with “tvws adduser”.")
        with path.open("rb") as stream:
            content = stream.read(files.MAX_BYTES + 1)
        try:
            upload = services.create_upload(
                content,
                name=path.name,
                kind=options["kind"],
                defaults={name: options[name] for name in services.DEFAULT_COLUMNS},
                choices=_choices_in(options),
                saving=not options["dry_run"],
                by=user,
            )
        except RefusalError as error:
            raise RefusalError(f"Nothing was taken from {path}. {error}") from None
        for note in upload.notes:
            self.print_note(note)
        try:
            services.process_upload(upload, self._progress)
        except KeyboardInterrupt:
            services.stop_upload(upload, "It was interrupted.")
            raise
        if options["json"]:
            self._print_json(upload)
        else:
            self._print_text(upload)
        if options["refused"]:
            options["refused"].write_text(
                "".join(refused_rows(upload)), encoding="utf-8", newline=""
            )
        if upload.stage == UploadStage.STOPPED:
            raise RefusalError(f"It stopped after {upload.done:,} rows. {upload.cause}")
        if refused := upload.counts[RowOutcome.REFUSED]:
            total = sum(upload.counts.values())
            raise RefusalError(
                f"{refused:,} of {total:,} were refused. Fix them, and send it again."
            )

    def _progress(self, upload: Upload) -> bool:
        """Print the progress of a large sheet. Return True, which tells the service to go on."""
        if upload.done - self._last_reported >= 10_000:
            self._last_reported = upload.done
            self.print_note(f"{upload.done:,} of {upload.total:,} rows")
        return True

    def _print_json(self, upload: Upload) -> None:
        """Print a JSON array a row at a time, because a large sheet's results are large too."""
        self.stdout.write("[", ending="")
        for number, result in enumerate(upload.results.iterator()):
            separator = "," if number else ""
            self.stdout.write(f"{separator}\n{json.dumps(result.as_json())}", ending="")
        self.print_lines("\n]")

    def _print_text(self, upload: Upload) -> None:
        for result in upload.results.exclude(outcome=RowOutcome.UNCHANGED).iterator():
            if remark := _remark(result):
                self.stdout.write(f"Row {result.number}: {remark}")
        counts = ", ".join(f"{upload.counts[each]:,} {each}" for each in RowOutcome.values)
        dry_run_note = " Nothing was saved." if upload.stage == UploadStage.CHECKED else ""
        self.print_lines(f"{counts}.{dry_run_note}")


def _choices_in(options: Record) -> Record:
    mapping = {}
    for pair in options["column"]:
        heading, equals, column = pair.rpartition("=")
        if not equals:
            raise InvalidError(f"Give --column as HEADING=COLUMN, such as Y=latitude, not {pair}.")
        mapping[heading] = column.strip()
    given = {name: options[name] for name in _CHOICES if options[name] is not None}
    return given | {"mapping": mapping}


def _remark(result: Result) -> str:
    """Return why a row was refused or flagged, and what was assumed about it, if anything."""
    sentences = [each["detail"] for each in result.notes]
    if result.record is None:
        sentences.insert(0, f"refused. {describe_errors(result.errors)}")
    elif flags := " ".join(each["detail"] for each in result.record["flags"]):
        sentences.insert(0, f"{result.record['status'].replace('_', ' ')}, and flagged. {flags}")
    return " ".join(sentences)
