"""Read and write ensembles as files, and fill the folder of zips that peers fetch."""

import os
import zlib
from datetime import timedelta
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, is_zipfile

from django.conf import settings
from django.utils import timezone

from federation.wsdba.constants import MAX_BYTES, VERSION
from federation.wsdba.cursors import Cursor
from federation.wsdba.models import Issue, Link
from registrations.core.errors import InvalidError

_RETENTION = timedelta(days=7)


def export(path: Path) -> None:
    """Write every active record to an .xml or .zip file."""
    if path.suffix.lower() not in (".xml", ".zip"):
        raise InvalidError(f"Name a file that ends in .xml or .zip, not {path.name}.")
    _write_ensemble(path, None, Cursor.now())


def read(path: Path) -> bytes:
    """Return a file's XML, unpacking it if it is a zip."""
    with path.open("rb") as stream:
        if not is_zipfile(stream):
            stream.seek(0)
            return _require_size_limit(stream.read(MAX_BYTES + 1))
        try:
            with ZipFile(stream) as archive:
                names = [
                    name
                    for name in archive.namelist()
                    if not name.endswith("/") and "__MACOSX" not in name
                ]
                if len(names) != 1:
                    raise InvalidError(f"It must hold one ensemble, and has {len(names)} files.")
                with archive.open(names[0]) as member:
                    return _require_size_limit(member.read(MAX_BYTES + 1))
        except (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
            raise InvalidError(f"This zip cannot be unpacked: {error}.") from None


def folder() -> Path:
    return Path(settings.TVWS_WSDBA_FOLDER or Path(settings.TVWS_HOME) / "wsdba")


def publish_due() -> None:
    """Publish a whole file each UTC day and an incremental one each hour, and delete old ones.

    An incremental file has the changes since the previous incremental file.
    """
    if not (settings.TVWS_WSDBA_FOLDER or Link.objects.filter(peer__removed=False).exists()):
        return
    now = timezone.now()
    issues = Issue.objects.order_by("generated")
    hour = now.replace(minute=0, second=0, microsecond=0)
    if not issues.filter(scope="ALL", generated__gte=hour.replace(hour=0)).exists():
        _publish("ALL", None)
    last = issues.filter(scope="INC").last() or issues.first()
    if last and last.generated < hour:
        _publish("INC", Cursor(last.generated, last.serial))
    for old in issues.filter(generated__lt=now - _RETENTION):
        (folder() / old.name).unlink(missing_ok=True)
        old.delete()


def _publish(scope: str, since: Cursor | None) -> None:
    until = Cursor.now()
    name = f"{settings.TVWS_CODE}.V{VERSION}.{scope}.{until.at:%Y%m%dT%H%M%S}Z.zip"
    folder().mkdir(parents=True, exist_ok=True)
    _write_ensemble(folder() / name, since, until)
    Issue.objects.update_or_create(
        name=name, defaults={"scope": scope, "serial": until.serial, "generated": until.at}
    )


def _write_ensemble(path: Path, since: Cursor | None, until: Cursor) -> None:
    """Write the file atomically, because a peer may fetch it at any moment."""
    # Imported here so that a worker loads lxml only if it has something to publish.
    from federation.wsdba import ensembles

    registrations = ensembles.registration_elements(since, until)
    pieces = ensembles.signed_ensemble(registrations, since, until)
    temporary = path.with_name(f".{os.getpid()}.part")
    try:
        with temporary.open("wb") as stream:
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
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _require_size_limit(content: bytes) -> bytes:
    if len(content) > MAX_BYTES:
        raise InvalidError(f"An ensemble is limited to {MAX_BYTES:,} bytes, unpacked.")
    return content
