"""The ``tvws`` command: Django's ``manage.py``, with its own overview and version."""

import io
import os
import sys
from importlib import import_module

from portal import __version__

_OVERVIEW = """\
usage: tvws COMMAND [ARGUMENTS]

  setup      create an administrator's home
  serve      run the web server, the workers and the timers (--demo needs no set-up)
  load       load stations, licenses, certified devices and terrain from files
  refresh    fetch the same from the FCC, or from WaveDB's export
  compare    hold our stations against a second list
  equipment  record what a certified device's unknown status means
  readiness  list what is missing, and how to get it
  service    start service, or go back on trial
  channels   look up the channels at a place
  adduser    create a confirmed account, and perhaps an API key
  user       list, disable, enable and delete accounts
  call-sign  vouch that an organization holds a call sign
  register   register each row of a spreadsheet
  peer       print our card; add, list, suspend and remove peers
  key        rotate our signing key, or replace a lost or stolen one
  wsdba      exchange records as WSDBA 1.2 files
  sync       pull from every peer now
  verify     check the journal, the records and the copies
  export     write the whole database to a file, for a successor or as a backup
  restore    fill an empty home from such a file

TVWS_HOME names the home; it is ~/.tvws by default.
“tvws COMMAND --help” describes a command, and “tvws help --commands” lists Django's too.
“tvws --version” prints the version.\
"""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A character that the terminal cannot encode must not hide the report of finished work.
        sys.stdout.reconfigure(errors="replace")
    arguments = sys.argv[1:]
    if arguments in ([], ["help"], ["--help"], ["-h"]):
        print(_OVERVIEW)
    elif arguments[0] == "version" or "--version" in arguments:
        print(__version__)
    else:
        _run_management_command(arguments)


def _run_management_command(arguments: list[str]) -> None:
    # Django is imported here, so that the overview and the version do not wait for it.
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    # Django would hide an error in the settings behind a later, unrelated one.
    try:
        import_module("portal.settings")
    except ImproperlyConfigured as error:
        sys.exit(f"Error: {error}")
    command, *rest = arguments
    # A command is a module, whose name cannot have a hyphen.
    execute_from_command_line(["tvws", {"call-sign": "call_sign"}.get(command, command), *rest])
