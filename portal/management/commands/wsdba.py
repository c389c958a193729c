"""``tvws wsdba``: export and import WSDBA ensembles."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from federation.wsdba import files, keys
from federation.wsdba.apply import import_ensemble
from portal.management.base import TvwsCommand
from registrations.core.errors import RefusalError

_SET_ASIDE_SHOWN = 20


class Command(TvwsCommand):
    help = "Exchanges records as WSDBA 1.2 ensembles. “tvws peer add-wsdba” adds such a peer."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("certificate", help="print the certificate that our peers pin")
        export = actions.add_parser("export", help="write our active records, signed")
        import_ = actions.add_parser("import", help="check and import a peer's ensemble")
        for each in (export, import_):
            each.add_argument("file", type=Path, metavar="FILE", help=".xml or .zip")
        import_.add_argument(
            "--force", action="store_true", help="accept a whole file that lacks many of our copies"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        match options["action"]:
            case "certificate":
                self.print_lines(keys.certificate_pem().strip())
            case "export":
                files.export(options["file"])
                self.print_lines(f"Wrote {options['file']}.")
            case "import":
                self._import(options["file"], options["force"])

    def _import(self, path: Path, force: bool) -> None:
        try:
            code, counts, set_aside = import_ensemble(files.read(path), force=force)
        except RefusalError as error:
            raise RefusalError(f"Nothing was taken from {path}. {error}") from None
        summary = [f"{count:,} {what}" for what, count in counts.items() if count]
        if set_aside:
            summary.append(f"{len(set_aside):,} set aside")
        self.print_lines(f"{code}: {', '.join(summary) or 'no records'}.")
        self.print_lines(*(f"  {name}: {why}" for name, why in set_aside[:_SET_ASIDE_SHOWN]))
        self.print_alarms()
