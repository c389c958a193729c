"""``tvws channels``: look up the channels at a place."""

import json
from argparse import ArgumentParser
from typing import Any

from portal.management.base import TvwsCommand
from portal.queries import lookups
from protection.answers import ChannelAnswer
from protection.editions import DeviceClass
from registrations.runtime.engine import current_engine


class Command(TvwsCommand):
    help = "Lists the channels that a device may use at a place, and why the others are closed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("lat", metavar="LAT", help="degrees north")
        parser.add_argument("lon", metavar="LON", help="degrees east, so mostly negative")
        parser.add_argument("--device", metavar="fixed|mode2")
        parser.add_argument(
            "--serves-mode1",
            action="store_true",
            help="the device communicates with Mode I devices",
        )
        parser.add_argument(
            "--height", metavar="M", help="a fixed device's antenna height; 30 by default"
        )
        parser.add_argument("--at", metavar="TIME", help="ISO 8601; now by default")
        parser.add_argument("--json", action="store_true", help="print the API's answer")

    def handle(self, *args: Any, **options: Any) -> None:
        query = {
            name: options[name] for name in ("lat", "lon", "device", "height", "at", "serves_mode1")
        }
        answer = lookups.look_up(current_engine(), query)
        if options["json"]:
            self.print_lines(json.dumps(lookups.as_json(answer), indent=2))
            return
        if answer.device.kind is DeviceClass.FIXED:
            device = f"fixed device at {answer.device.antenna_m:g} m"
        else:
            device = "Mode II device"
        haat = "unknown" if answer.ground_haat_m is None else f"{answer.ground_haat_m:.1f} m"
        reserved = " ".join(map(str, answer.reserved))
        available = " ".join(_channel_name(each) for each in answer.channels if each.available)
        self.print_lines(
            f"A {device}, under edition {answer.edition}",
            f"Available: {available or 'none'}",
            f"Reserved for microphones: {reserved or 'none'}",
            f"Ground above average terrain: {haat}",
            *(f"Gap ({gap.code}): {gap.detail}" for gap in answer.gaps),
            "",
        )
        for each in answer.channels:
            self._print_channel(each)

    def _print_channel(self, answer: ChannelAnswer) -> None:
        power = f"{answer.max_eirp_dbm:g} dBm" if answer.available else "closed"
        lead = f"{_channel_name(answer):>2}  {power}"
        lines = [f"{each.rule} {each.source.name}: {each.detail}" for each in answer.reasons]
        for line in lines or [""]:
            self.print_lines(f"{lead:<11} {line}".rstrip())
            lead = ""


def _channel_name(answer: ChannelAnswer) -> str:
    return str(answer.channel or f"{answer.slot.lower_mhz}-{answer.slot.upper_mhz}MHz")
