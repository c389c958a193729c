"""Build rule engines with round contours on flat ground, so that every distance is exact."""

import numpy as np

from protection.devices import Device
from protection.directory import station_zone
from protection.editions import EDITION_2010, DeviceClass
from protection.engine import Engine
from protection.geodesy import Position
from protection.reasons import Source, SourceKind
from protection.terrain import Grid, Terrain, Tile
from tests.support.world import NOW, TOWER

PORTABLE = Device(DeviceClass.MODE2)
SOURCE = Source(SourceKind.REGISTRATION, "R1", "R1")
FLAT_EARTH = Terrain([Tile("flat", Grid(90, -180, 180, 360, 2, 2), lambda: np.zeros((2, 2), "i2"))])


def fixed(antenna_m=30):
    return Device(DeviceClass.FIXED, antenna_m)


def tv(channel, at=TOWER, km=50, country="US", call_sign="WAAA-TV"):
    """Return the zone of a TV station. ``km`` is one radius, or one for each degree."""
    return station_zone(
        f"{call_sign}-{channel}",
        call_sign=call_sign,
        country=country,
        channel=channel,
        position=at,
        distances_km=np.broadcast_to(km, 360),
    )


def scene(*stations, zones=(), terrain=FLAT_EARTH):
    """Return an engine. An engine needs a station, so the default is one far away in Alaska."""
    engine = Engine(EDITION_2010, stations or [tv(2, Position(65, -150))], terrain)
    engine.index.update({"extra": zones})
    return engine


def answers(engine, place, device=PORTABLE, at=NOW):
    """Return the answer for each channel, by channel number."""
    return {each.channel: each for each in engine.look_up(place, device, at).channels}


def power(engine, place, channel, device=PORTABLE, at=NOW):
    return answers(engine, place, device, at)[channel].max_eirp_dbm
