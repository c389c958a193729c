"""Administrators that run as real processes, for the end-to-end tests."""

import io
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

from django.test import override_settings

from benchmarks import services
from benchmarks.administrators import Administrator
from portal.home import Home
from tests.support import forking, stores
from tests.support.fcc_files import run


def identity_settings(home):
    """Return the settings that `portal.settings` reads from a home."""
    identity = home.identity()
    if identity is None:
        return {"TVWS_HOME": home.path}
    return {
        "TVWS_HOME": home.path,
        "TVWS_CODE": identity.code,
        "TVWS_URL": identity.url,
        "TVWS_EDITION": identity.edition,
        "TVWS_DESIGNATED": identity.designated,
        "TVWS_MOVED": identity.moved,
    }


class QuickAdministrator(Administrator):
    """An administrator that avoids new interpreters, since each takes a second or more to start.

    * `set_up` begins with a copy of a migrated database.
    * `call` runs a command inside the test process. `set_up`, `add_account` and `federate_with`
      use it.
    * `tvws`, `run`, `start` and `serving` use forked processes. See `tests.support.forking`.
      If ``plain`` is true, they use new interpreters instead.
    """

    def __init__(self, code, folder, migrated, *, plain=False, **environment):
        super().__init__(code, folder, **environment)
        self._migrated = migrated
        self._is_plain = plain

    def start(self, *arguments):
        if self._is_plain:
            return super().start(*arguments)
        return forking.start_tvws(arguments, self.environment, stdout=self.log, stderr=self.log)

    def run(self, *arguments, stdin=""):
        if self._is_plain:
            return super().run(*arguments, stdin=stdin)
        with TemporaryDirectory() as folder:
            streams = {name: Path(folder, name) for name in ("stdin", "stdout", "stderr")}
            streams["stdin"].write_text(stdin)
            status = forking.start_tvws(arguments, self.environment, **streams).wait()
            output = streams["stdout"].read_text()
            errors = streams["stderr"].read_text()
        return subprocess.CompletedProcess(arguments, status, output, errors)

    def set_up(self, *files, options=()):
        if self.database_name:
            services.create(self.database_name, self._migrated.postgresql.name)
        elif "DATABASE_URL" not in self.environment:
            self.home.mkdir(mode=0o700)
            shutil.copy(self._migrated.sqlite.path, Home(self.home).database)
        return super().set_up(*files, options=options)

    def call(self, *arguments, stdin=""):
        home = Home(self.home)
        url = self.environment.get("DATABASE_URL")
        with (
            mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode()))),
            override_settings(**identity_settings(home)),
            closing(_connect(home, url)) as connection,
            stores.as_default(connection),
        ):
            return run(*arguments)


def _connect(home, url):
    return stores.postgresql_connection(url) if url else stores.sqlite_connection(home.database)
