"""The product's settings for tests, which never use the developer's own home or services."""

import os
import tempfile

from benchmarks import services

_folder = tempfile.TemporaryDirectory(prefix="tvws-tests-")
os.environ["TVWS_HOME"] = _folder.name
TVWS_TEST_SERVICES = os.environ.get("TVWS_TEST_STORE") == "services"
# Django puts "test_" before the name, and drops that database afterwards.
_database = services.url_of(f"tvws_{os.getpid()}")
os.environ["DATABASE_URL"] = _database if TVWS_TEST_SERVICES else ""
os.environ["REDIS_URL"] = services.REDIS if TVWS_TEST_SERVICES else ""
os.environ["EMAIL_URL"] = ""
os.environ["TVWS_MAP_TILES"] = ""

from portal.settings import *  # noqa: E402, F403

TVWS_SOURCES = dict.fromkeys(("eas", "lms", "uls", "terrain"), "")
PASSWORD_HASHERS = ["tests.support.passwords.QuickPasswordHasher"]
# Listing every static file for each test client would take longer than the tests.
WHITENOISE_AUTOREFRESH = True
TVWS_COMMENT_DAYS = 10
TVWS_CLAIM_DAYS = 5
TVWS_COUNT_SECONDS = 0
TVWS_WSDBA_FOLDER = ""
