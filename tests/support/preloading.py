"""What the fork server of `tests.support.forking` loads once, for every command that it forks.

Nothing here may read Django's settings or the environment, because each command has its own.
"""

import gc
from importlib import import_module

# This comes first, because the package tunes numpy and the garbage collector.
import portal  # noqa: F401

# isort: split
import zipcodes
from django.contrib.auth.hashers import PBKDF2PasswordHasher

from protection import jurisdiction
from tests.support.passwords import QuickPasswordHasher

_MODULES = """
    tests.support.forking
    django.core.handlers.wsgi django.core.mail django.core.management.commands.migrate
    django.db.backends.sqlite3.base django.db.models django.forms django.template.defaulttags
    django.test django.views.generic
    celery.app.amqp celery.apps.beat celery.apps.worker celery.bin.celery celery.worker.consumer
    cryptography.x509 environ fido2.server granian.cli holidays.countries httpcore httpx icalendar
    joserfc.jws jsonschema lxml.etree openpyxl phonenumbers psycopg pygments.lexers pyproj rasterio
    redis requests shapefile shapely signxml tzfpy yaml
    protection.engine
""".split()  # noqa: SIM905

for _name in _MODULES:
    import_module(_name)

# Each of these reads its data when it is first used, in about half a second.
jurisdiction.territory()
zipcodes.similar_to("0")

# At its real strength, the hash would add half a second to each sign-in.
PBKDF2PasswordHasher.iterations = QuickPasswordHasher.iterations

# A forked process would otherwise copy all of this memory in its first garbage collection.
gc.freeze()
