"""Whether an address's ZIP code fits its state."""

import re
from functools import cache

import zipcodes

_STATES = {
    "ALABAMA": "AL",
    "ALASKA": "AK",
    "AMERICAN SAMOA": "AS",
    "ARIZONA": "AZ",
    "ARKANSAS": "AR",
    "CALIFORNIA": "CA",
    "COLORADO": "CO",
    "CONNECTICUT": "CT",
    "DELAWARE": "DE",
    "DISTRICT OF COLUMBIA": "DC",
    "FLORIDA": "FL",
    "GEORGIA": "GA",
    "GUAM": "GU",
    "HAWAII": "HI",
    "IDAHO": "ID",
    "ILLINOIS": "IL",
    "INDIANA": "IN",
    "IOWA": "IA",
    "KANSAS": "KS",
    "KENTUCKY": "KY",
    "LOUISIANA": "LA",
    "MAINE": "ME",
    "MARYLAND": "MD",
    "MASSACHUSETTS": "MA",
    "MICHIGAN": "MI",
    "MINNESOTA": "MN",
    "MISSISSIPPI": "MS",
    "MISSOURI": "MO",
    "MONTANA": "MT",
    "NEBRASKA": "NE",
    "NEVADA": "NV",
    "NEW HAMPSHIRE": "NH",
    "NEW JERSEY": "NJ",
    "NEW MEXICO": "NM",
    "NEW YORK": "NY",
    "NORTH CAROLINA": "NC",
    "NORTH DAKOTA": "ND",
    "NORTHERN MARIANA ISLANDS": "MP",
    "OHIO": "OH",
    "OKLAHOMA": "OK",
    "OREGON": "OR",
    "PENNSYLVANIA": "PA",
    "PUERTO RICO": "PR",
    "RHODE ISLAND": "RI",
    "SOUTH CAROLINA": "SC",
    "SOUTH DAKOTA": "SD",
    "TENNESSEE": "TN",
    "TEXAS": "TX",
    "UTAH": "UT",
    "VERMONT": "VT",
    "VIRGIN ISLANDS": "VI",
    "VIRGINIA": "VA",
    "WASHINGTON": "WA",
    "WEST VIRGINIA": "WV",
    "WISCONSIN": "WI",
    "WYOMING": "WY",
}
_STATE_AND_ZIP = re.compile(
    rf"\b({'|'.join([*_STATES, *_STATES.values()])})[\s,]+([0-9]{{5}})(?:-?[0-9]{{4}})?"
    r"(?:[\s,]+(?:US|USA|UNITED STATES(?: OF AMERICA)?))?[\s,]*$"
)


def zip_code_fault(address: str) -> str | None:
    """None also for an address that does not end in a state and a ZIP code."""
    if not (found := _STATE_AND_ZIP.search(address.upper().replace(".", ""))):
        return None
    state, zip_code = _STATES.get(found[1], found[1]), found[2]
    states = _states_of(zip_code[:3])
    if not states:
        return f"There is no ZIP code {zip_code}."
    if state not in states:
        return f"ZIP code {zip_code} is in {' or '.join(sorted(states))}, not in {state}."
    return None


@cache
def _states_of(prefix: str) -> set[str]:
    """By its first three digits, so that a new ZIP code is not doubted."""
    return {each["state"] for each in zipcodes.similar_to(prefix)}  # type: ignore[no-untyped-call]
