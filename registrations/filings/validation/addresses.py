"""Checking that the ZIP code in an address belongs to its state."""

import re
from functools import cache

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
    """Return a sentence that says what is wrong with the address's ZIP code, or None.

    An address that does not end in a state and a ZIP code is not checked.
    """
    match = _STATE_AND_ZIP.search(address.upper().replace(".", ""))
    if not match:
        return None
    state_as_typed, zip_code = match.groups()
    state = _STATES.get(state_as_typed, state_as_typed)
    # Only the first three digits are compared, so that a newly issued ZIP code is not flagged.
    states = _states_of(zip_code[:3])
    if not states:
        return f"There is no ZIP code {zip_code}."
    if state not in states:
        return f"ZIP code {zip_code} is in {' or '.join(sorted(states))}, not in {state}."
    return None


@cache
def _states_of(prefix: str) -> set[str]:
    """Return the states that have a ZIP code with this prefix."""
    # zipcodes is slow to import, and most commands read no address.
    import zipcodes

    return {each["state"] for each in zipcodes.similar_to(prefix)}  # type: ignore[no-untyped-call]
