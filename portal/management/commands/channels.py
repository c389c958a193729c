import json
from argparse import ArgumentParser
from typing import Any

from portal.management.base import TvwsCommand
from portal.queries import lookups
from protection.answers import ChannelAnswer
from protection.editions import DeviceClass
from registrations.runtime.engine import current_engine


class Command(TvwsCommand):
    help = "Says which channels a device may use at a place, and why not the others."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("lat", metavar="LAT", help="degrees north")
        parser.add_argument("lon", metavar="LON", help="degrees east, so mostly negative")
        parser.add_argument("--device", metavar="fixed|mode2")
        parser.add_argument(
            "--serves-mode1", action="store_true", help="it talks to Mode I devices"
        )
        parser.add_argument(
            "--height", metavar="M", help="of a fixed device's antenna; 30 by default"
        )
        parser.add_argument("--at", metavar="TIME", help="ISO 8601; now by default")
        parser.add_argument("--json", action="store_true", help="print the API's answer")

    def handle(self, *args: Any, **options: Any) -> None:
        query = {
            name: options[name] for name in ("lat", "lon", "device", "height", "at", "serves_mode1")
        }
        answer = lookups.look_up(current_engine(), query)
        if options["json"]:
            self.say(json.dumps(lookups.as_json(answer), indent=2))
            return
        device, haat_m = answer.device, answer.ground_haat_m
        fixed = device.kind is DeviceClass.FIXED
        available = " ".join(_name(each) for each in answer.channels if each.available)
        self.say(
            f"A {f'fixed device at {device.antenna_m:g} m' if fixed else 'Mode II device'}, "
            f"under edition {answer.edition}",
            f"Available: {available or 'none'}",
            f"Reserved for microphones: {' '.join(map(str, answer.reserved)) or 'none'}",
            f"Ground above average terrain: {'unknown' if haat_m is None else f'{haat_m:.1f} m'}",
            "",
        )
        for each in answer.channels:
            self._report(each)

    def _report(self, answer: ChannelAnswer) -> None:
        power = f"{answer.max_eirp_dbm:g} dBm" if answer.available else "closed"
        lead = f"{_name(answer):>2}  {power}"
        lines = [f"{each.rule} {each.source.name}: {each.detail}" for each in answer.reasons]
        for line in lines or [""]:
            self.say(f"{lead:<11} {line}".rstrip())
            lead = ""


def _name(answer: ChannelAnswer) -> str:
    return str(answer.channel or f"{answer.slot.lower_mhz}-{answer.slot.upper_mhz}MHz")
