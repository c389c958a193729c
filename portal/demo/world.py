"""Generates the demo's terrain and stations across the 48 states, the same on every run."""

import random
from itertools import count, product
from pathlib import Path

import numpy as np

from protection.geodesy import Position, polar, position_at
from protection.jurisdiction import in_united_states
from protection.stations import Service, Station
from protection.terrain import Grid
from registrations.incumbents.terrain_store import TerrainFile

# The demo's registrations are around this market, whose stations are DEMO1, DEMO2 and so on.
TOWN = Position(38.6, -98.2)
TOWN_CHANNELS = (31, 22, 26, 44, 9, 19, 38, 48)
_MARKET_SPACING_DEG = 2
_GRID = Grid(north=50, west=-126, latitude_step=0.04, longitude_step=0.04, rows=651, columns=1501)


def near_town(distance_km: float, azimuth_deg: float) -> Position:
    latitude, longitude = position_at(polar(distance_km, azimuth_deg), centre=TOWN)
    return Position(round(latitude, 5), round(longitude, 5))


def _elevation_m(latitude: np.ndarray | float, longitude: np.ndarray | float) -> np.ndarray:
    hills = 45 * np.sin(latitude * 9) * np.cos(longitude * 7)
    ridges = 25 * np.sin(longitude * 17 + latitude)
    return np.asarray(400 + (hills + ridges))


def write_terrain(folder: Path) -> TerrainFile:
    latitudes = _GRID.north - _GRID.latitude_step * np.arange(_GRID.rows)[:, None]
    longitudes = _GRID.west + _GRID.longitude_step * np.arange(_GRID.columns)
    path = folder / "demo.npy"
    np.save(path, _elevation_m(latitudes, longitudes).astype(np.int16))
    return TerrainFile("generated hills (fictional)", _GRID, path)


def generate_stations() -> list[Station]:
    rng = random.Random(2010)
    numbers = count(1)
    stations = [_generate_station(next(numbers), TOWN, channel, rng) for channel in TOWN_CHANNELS]
    rows = range(26, 49, _MARKET_SPACING_DEG)
    columns = range(-124, -67, _MARKET_SPACING_DEG)
    for row, column in product(rows, columns):
        market = Position(row + rng.random(), column + rng.random())
        degrees_from_town = abs(market.latitude - TOWN.latitude) + abs(
            market.longitude - TOWN.longitude
        )
        if in_united_states(market) and degrees_from_town > 2:
            channels = rng.sample([*range(7, 37), *range(38, 52)], rng.randint(2, 7))
            stations += [
                _generate_station(next(numbers), market, channel, rng) for channel in channels
            ]
    return stations


def _generate_station(number: int, market: Position, channel: int, rng: random.Random) -> Station:
    place = position_at(polar(rng.uniform(0, 12), rng.uniform(0, 360)), centre=market)
    tower_m = rng.randint(180, 320)
    directional = number % 3 == 0
    cardioid = ((a, round(0.7 + 0.3 * float(np.cos(np.radians(a))), 3)) for a in range(0, 360, 10))
    return Station(
        call_sign=f"DEMO{number}-TV",
        facility_id=9_900_000 + number,
        service=Service.FULL_POWER,
        channel=channel,
        latitude=round(place.latitude, 5),
        longitude=round(place.longitude, 5),
        erp_kw=rng.choice((15, 30) if channel < 14 else (100, 250, 500)),
        rcamsl_m=round(float(_elevation_m(*place)) + tower_m),
        rcagl_m=tower_m,
        directional=directional,
        pattern=tuple(cardioid) if directional else (),
        rotation_deg=rng.randrange(0, 360, 10) if directional else 0,
        licensee="Fictional Broadcasting",
        community="Fictional market",
    )
