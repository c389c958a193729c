"""Ensembles as files: any that the operator names, and the folder of zips that peers fetch."""

import os
import zlib
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, is_zipfile

from django.conf import settings
from django.utils import timezone

from federation.wsdba import ensembles
from federation.wsdba.elements import MAX_BYTES, VERSION
from federation.wsdba.ensembles import Cursor
from federation.wsdba.models import Issue, Link
from registrations.core.errors import InvalidError

_KEPT = timedelta(days=7)


def export(path: Path) -> None:
    """Every active record."""
    if path.suffix.lower() not in (".xml", ".zip"):
        raise InvalidError(f"Name a file that ends in .xml or .zip, not {path.name}.")
    until = Cursor.now()
    _write(
        path, ensembles.signed_ensemble(ensembles.registration_elements(None, until), None, until)
    )


def read(path: Path) -> bytes:
    """The XML of a file, zipped or not."""
    with path.open("rb") as stream:
        if not is_zipfile(stream):
            stream.seek(0)
            return _bounded(stream.read(MAX_BYTES + 1))
        try:
            with ZipFile(stream) as archive:
                names = [
                    n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n
                ]
                if len(names) != 1:
                    raise InvalidError(f"It must hold one ensemble, and has {len(names)} files.")
                with archive.open(names[0]) as member:
                    return _bounded(member.read(MAX_BYTES + 1))
        except (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
            raise InvalidError(f"This zip cannot be unpacked: {error}.") from None


def folder() -> Path:
    return Path(settings.TVWS_WSDBA_FOLDER or Path(settings.TVWS_HOME) / "wsdba")


def publish_due() -> None:
    """A whole file each UTC day, and each hour the changes since the incremental one before."""
    if not (settings.TVWS_WSDBA_FOLDER or Link.objects.filter(peer__removed=False).exists()):
        return
    now, issues = timezone.now(), Issue.objects.order_by("generated")
    hour = now.replace(minute=0, second=0, microsecond=0)
    if not issues.filter(scope="ALL", generated__gte=hour.replace(hour=0)).exists():
        _issue("ALL", None)
    last = issues.filter(scope="INC").last() or issues.first()
    if last and last.generated < hour:
        _issue("INC", Cursor(last.generated, last.serial))
    for old in issues.filter(generated__lt=now - _KEPT):
        (folder() / old.name).unlink(missing_ok=True)
        old.delete()


def _issue(scope: str, since: Cursor | None) -> None:
    until = Cursor.now()
    name = f"{settings.TVWS_CODE}.V{VERSION}.{scope}.{until.at:%Y%m%dT%H%M%S}Z.zip"
    folder().mkdir(parents=True, exist_ok=True)
    _write(
        folder() / name,
        ensembles.signed_ensemble(ensembles.registration_elements(since, until), since, until),
    )
    facts = {"scope": scope, "serial": until.serial, "generated": until.at}
    Issue.objects.update_or_create(name=name, defaults=facts)


def _write(path: Path, pieces: Iterable[bytes]) -> None:
    """Under its name only when it is whole, since a peer may fetch it at any moment."""
    draft = path.with_name(f".{os.getpid()}.part")
    try:
        with draft.open("wb") as stream:
            if path.suffix.lower() == ".zip":
                with (
                    ZipFile(stream, "w", ZIP_DEFLATED) as archive,
                    archive.open(f"{path.stem}.xml", "w") as member,
                ):
                    member.writelines(pieces)
            else:
                stream.writelines(pieces)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _bounded(content: bytes) -> bytes:
    if len(content) > MAX_BYTES:
        raise InvalidError(f"An ensemble is limited to {MAX_BYTES:,} bytes, unpacked.")
    return content
