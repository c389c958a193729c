"""One administrator's folder. The settings are read from it, so this needs no Django set-up."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from registrations.core.timestamps import stamp


@dataclass(frozen=True)
class Identity:
    code: str
    name: str
    url: str
    edition: str
    demo: bool = False
    # The day that its five-year term began.
    designated: str | None = None
    # When its URL last changed, which its requests tell its peers.
    moved: str | None = None

    def at(self, url: str) -> "Identity":
        return self if url == self.url else replace(self, url=url, moved=stamp(datetime.now(UTC)))


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def from_environment(cls) -> "Home":
        return cls(Path(os.environ.get("TVWS_HOME") or "~/.tvws").expanduser().resolve())

    @property
    def identity_file(self) -> Path:
        return self.path / "administrator.json"

    @property
    def secret_file(self) -> Path:
        return self.path / "keys" / "django-secret"

    @property
    def database(self) -> Path:
        return self.path / "database.sqlite3"

    @property
    def broker(self) -> Path:
        return self.path / "broker"

    @property
    def mail(self) -> Path:
        return self.path / "mail"

    def identity(self) -> Identity | None:
        """None until the home is set up."""
        try:
            return Identity(**json.loads(self.identity_file.read_text(encoding="utf-8-sig")))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, TypeError) as error:
            raise ImproperlyConfigured(
                f"{self.identity_file} cannot be read: {error}. Mend it, or delete it and repeat "
                "“tvws setup” with the same code."
            ) from None

    def secret(self) -> str | None:
        return self.secret_file.read_text().strip() if self.secret_file.is_file() else None

    def redis_prefix(self) -> str:
        """The same on every host that shares this home's keys, and unlike any other home's."""
        return f"tvws:{hashlib.sha256((self.secret() or str(self.path)).encode()).hexdigest()[:12]}"

    def write_identity(self, identity: Identity) -> None:
        draft = self.identity_file.with_suffix(".new")
        draft.write_text(json.dumps(asdict(identity), indent=2) + "\n", encoding="utf-8")
        draft.replace(self.identity_file)
