"""A process loads a slow library only when it needs it, so that commands start quickly."""

import subprocess
import sys

SLOW_LIBRARIES = {
    "celery",
    "dateutil",
    "django",
    "holidays",
    "httpx",
    "icalendar",
    "joserfc",
    "kombu",
    "lxml",
    "numpy",
    "openpyxl",
    "phonenumbers",
    "pyproj",
    "rasterio",
    "recurring_ical_events",
    "shapefile",
    "shapely",
    "signxml",
    "tzfpy",
    "xlrd",
    "zipcodes",
}
# These statements run in order, in one new interpreter. Each may load the libraries beside it.
STEPS = {
    "sys.argv = ['tvws', '--help']; import portal.cli; portal.cli.main()": set(),
    "import django; django.setup()": {"django"},
    "import portal.management.commands.adduser": set(),
    "import registrations.parsing.calendars.reading, registrations.parsing.times": set(),
    "import registrations.sheets.files": set(),
    # Any command that reads records needs the rule engine.
    "import portal.management.commands.peer": {"dateutil", "numpy", "shapely", "tzfpy"},
    "import registrations.filings.services.owner, registrations.replication": set(),
    "from protection import engine, geodesy, jurisdiction": set(),
    # A place far from any border does not need the national outline either.
    "del jurisdiction.territory": set(),
    "assert jurisdiction.in_united_states(geodesy.Position(38.5, -98.5))": set(),
    "import portal.tasks": {"celery", "kombu"},
    "import portal.urls": {"shapefile"},
}
ADVICE = (
    "Import the library, or the module that needs it, inside the function that uses it. "
    "`python -X importtime` shows what imports it."
)


def test_each_step_of_starting_loads_only_the_libraries_that_it_needs():
    lines = ["import sys"]
    for statement in STEPS:
        lines += [statement, "print('loaded:', *sys.modules)"]
    output = subprocess.check_output([sys.executable, "-c", "\n".join(lines)], text=True)
    _, *loaded_by_step = output.split("loaded:")

    allowed = set()
    for (statement, libraries), loaded in zip(STEPS.items(), loaded_by_step, strict=True):
        allowed |= libraries
        assert SLOW_LIBRARIES.intersection(loaded.split()) == allowed, f"{statement}: {ADVICE}"
