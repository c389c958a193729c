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
        out = actions.add_parser("export", help="write our active records, signed")
        into = actions.add_parser("import", help="check and take in a peer's ensemble")
        for each in (out, into):
            each.add_argument("file", type=Path, metavar="FILE", help=".xml or .zip")
        into.add_argument("--force", action="store_true", help="accept a whole file that is short")

    def handle(self, *args: Any, **options: Any) -> None:
        match options["action"]:
            case "certificate":
                self.say(keys.certificate_pem().strip())
            case "export":
                files.export(options["file"])
                self.say(f"Wrote {options['file']}.")
            case "import":
                self._import(options["file"], options["force"])

    def _import(self, path: Path, force: bool) -> None:
        try:
            code, counts, set_aside = import_ensemble(files.read(path), force=force)
        except RefusalError as error:
            raise RefusalError(f"Nothing was taken from {path}. {error}") from None
        done = [f"{count:,} {what}" for what, count in counts.items() if count]
        done += [f"{len(set_aside):,} set aside"] if set_aside else []
        self.say(f"{code}: {', '.join(done) or 'no records'}.")
        self.say(*(f"  {name}: {why}" for name, why in set_aside[:_SET_ASIDE_SHOWN]))
        self.say_alarms()
