import subprocess
import sys

SLOW_LIBRARIES = [
    "dateutil",
    "holidays",
    "icalendar",
    "numpy",
    "openpyxl",
    "phonenumbers",
    "pyproj",
    "python_calamine",
    "shapely",
    "tzfpy",
    "zipcodes",
]
# The services import the rule engine, and with it numpy, shapely and tzfpy.
OTHER_LIBRARIES = ["holidays", "phonenumbers", "zipcodes"]
SCRIPT = f"""
import sys

import django

django.setup()
print("models:", *(name for name in {SLOW_LIBRARIES} if name in sys.modules))

import registrations.filings.services.owner
import registrations.replication

print("services:", *(name for name in {OTHER_LIBRARIES} if name in sys.modules))
"""


def test_slow_libraries_are_not_imported_until_they_are_needed():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True)
    assert run.stdout.splitlines() == ["models:", "services:"], (
        "Import the library, or the module that needs it, inside the function that uses it. "
        "`python -X importtime` shows what imports it."
    )
