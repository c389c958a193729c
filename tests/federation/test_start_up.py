"""Starting a process does not load heavy libraries on federation's behalf."""

import json
import os
import subprocess
import sys

HEAVY = {
    "httpx",
    "joserfc",
    "lxml",
    "numpy",
    "pyproj",
    "rasterio",
    "shapefile",
    "shapely",
    "signxml",
}

# This prints every module that a module of federation imports while the portal starts.
SCRIPT = """
import builtins, json

imported = set()
real_import = builtins.__import__

def recording_import(name, globals=None, *arguments, **options):
    if (globals or {}).get("__name__", "").startswith("federation."):
        imported.add(name)
    return real_import(name, globals, *arguments, **options)

builtins.__import__ = recording_import

import django
django.setup()
import portal.tasks, portal.urls

print(json.dumps(sorted(imported)))
"""


def test_the_models_tasks_and_urls_import_no_heavy_library_through_federation():
    environment = os.environ | {"DJANGO_SETTINGS_MODULE": "tests.settings"}
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment)
    imported = set(json.loads(output))
    assert "federation.peers.models" in imported
    assert {name.partition(".")[0] for name in imported} & HEAVY == set()
    # Most other modules of the rule engine import numpy or shapely.
    light = {"protection.errors", "protection.schedules", "protection.stations"}
    assert {name for name in imported if name.startswith("protection")} == light
