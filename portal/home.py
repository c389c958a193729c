"""The home: the folder that holds one administrator's identity, keys and data.

The settings are read from the home, so this module must work before Django is set up.
"""

import hashlib
import json
import os
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from registrations.core.errors import RefusalError
from registrations.core.timestamps import stamp


@dataclass(frozen=True)
class Identity:
    """The contents of ``administrator.json``. The field names are that file's keys."""

    code: str
    name: str
    url: str
    edition: str
    demo: bool = False
    # The date on which the administrator's five-year term began.
    designated: str | None = None
    # The time at which the URL last changed. Our requests carry it, so that peers follow the move.
    moved: str | None = None
    # The URL before that move, at which devices are still answered and told of the new one.
    former_url: str | None = None

    def with_url(self, url: str) -> "Identity":
        """Return this identity at the given URL, with the time of the move if the URL is new."""
        if url == self.url:
            return self
        return replace(self, url=url, former_url=self.url, moved=stamp(datetime.now(UTC)))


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
    def cache(self) -> Path:
        return self.path / "cache.sqlite3"

    @property
    def broker(self) -> Path:
        return self.path / "broker"

    @property
    def mail(self) -> Path:
        return self.path / "mail"

    def identity(self) -> Identity | None:
        """Return the administrator's identity, or None if the home has not been set up."""
        try:
            return Identity(**json.loads(self.identity_file.read_text(encoding="utf-8-sig")))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, TypeError) as error:
            raise ImproperlyConfigured(
                f"{self.identity_file} cannot be read: {error}. Mend it, or delete it and repeat "
                "“tvws setup” with the same code."
            ) from None

    def require_identity(self) -> Identity:
        identity = self.identity()
        if identity is None:
            raise RefusalError(
                f"{self.path} is not set up. Run “tvws setup --code CODE --name NAME --url URL”, "
                "or set TVWS_HOME to a home that is."
            )
        return identity

    def secret(self) -> str | None:
        return self.secret_file.read_text().strip() if self.secret_file.is_file() else None

    def redis_prefix(self) -> str:
        """Return a prefix for Redis keys: unique to this home, and the same on all its hosts."""
        seed = self.secret() or str(self.path)
        return f"tvws:{hashlib.sha256(seed.encode()).hexdigest()[:12]}"

    def write_identity(self, identity: Identity) -> None:
        """Replace the identity file in one step, so that a crash cannot leave half of it."""
        temporary = self.identity_file.with_suffix(".new")
        temporary.write_text(json.dumps(asdict(identity), indent=2) + "\n", encoding="utf-8")
        temporary.replace(self.identity_file)
