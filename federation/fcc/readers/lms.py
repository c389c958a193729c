"""Read stations from an LMS dump, chosen as 47 CFR 15.713(h)(1) says. See docs/data.md."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from federation.fcc.readers import lms_codes as codes
from federation.fcc.readers.base import FileError, RecordError, StationFile
from federation.fcc.readers.lms_tables import Dump, Row
from federation.fcc.readers.lms_transmitters import (
    TransmitterSite,
    build_station,
    read_patterns,
    read_sites,
)
from protection.stations import Station

REQUIRED_TABLES = (
    "license_filing_version",
    "application_facility",
    "facility",
    "app_location",
    "app_antenna",
    "app_antenna_frequency",
)


@dataclass
class _Filing:
    """One LMS filing, with the columns gathered from all the tables that describe it."""

    id: str
    columns: Row
    pending: bool
    sites: list[TransmitterSite] = field(default_factory=list)

    @property
    def name(self) -> str:
        call_sign = self.columns.get("callsign") or self.columns.get("aapp_callsign")
        return call_sign or f"filing {self.id}"

    @property
    def precedence(self) -> tuple[bool, str, str, str]:
        """Return a key that is greatest for the filing that should be used."""
        received = self.columns.get("aapp_receipt_date", "")
        return self.pending, received, self.columns["create_ts"], self.id


def read(dump: Dump) -> StationFile:
    if missing := [f"{table}.dat" for table in REQUIRED_TABLES if not dump.has(table)]:
        raise FileError(f"This LMS dump lacks {', '.join(missing)}.")
    result = StationFile("LMS")
    filings = _read_licence_filings(dump, result)
    _join_facilities(dump, filings)
    _join_applications(dump, filings)
    for filing in list(filings.values()):
        if reason := _reason_to_drop(filing.columns):
            result.skip(filings.pop(filing.id).name, reason)

    for filing_id, site in read_sites(dump, filings.keys()):
        filings[filing_id].sites.append(site)
    read_patterns(dump, [site for filing in filings.values() for site in filing.sites])
    result.stations = _choose_stations(filings.values(), result)

    for table, count in dump.malformed.items():
        result.notes.append(f"{table}.dat: {count:,} rows had the wrong number of fields.")
    return result


def _read_licence_filings(dump: Dump, result: StationFile) -> dict[str, _Filing]:
    filings: dict[str, _Filing] = {}
    needed = (
        "filing_version_id",
        "service_code",
        "auth_type_code",
        "purpose_code",
        "current_status_code",
    )
    optional = ("active_ind", "original_purpose_code", "discriminator_code", "create_ts")
    for row in dump.rows("license_filing_version", needed, optional):
        if reason := _reason_not_a_licence(row):
            result.skip("", reason)
        else:
            filing_id = row["filing_version_id"]
            pending = row["current_status_code"] in codes.PENDING
            filings[filing_id] = _Filing(filing_id, row, pending)
    return filings


def _reason_not_a_licence(row: Row) -> str | None:
    """Return why a filing is not a TV licence or an application for one, or None if it is."""
    service = row["service_code"]
    purpose = row["purpose_code"]
    if purpose == codes.AMENDMENT:
        purpose = row["original_purpose_code"]
    if row["active_ind"] == "N":
        return "archived filing"
    if row["discriminator_code"] in codes.RADIO or service in codes.RADIO:
        return "radio, not television"
    if row["auth_type_code"] != codes.LICENCE or purpose not in codes.LICENCE_PURPOSES:
        return "permit, temporary authority or administrative filing, not a license"
    if row["current_status_code"] not in (codes.GRANTED, *codes.PENDING):
        return "neither granted nor pending"
    if service in codes.AUXILIARY_SERVICES:
        return "auxiliary or rulemaking record"
    if service not in codes.SERVICES:
        return f"service code {service or 'blank'} is not known"
    return None


def _join_facilities(dump: Dump, filings: dict[str, _Filing]) -> None:
    """Add the columns of each filing's facility to the filing."""
    by_facility: dict[str, list[_Filing]] = defaultdict(list)
    needed = ("afac_application_id", "afac_facility_id", "afac_channel", "country_code")
    optional = ("active_ind", "licensee_name", "afac_community_city", "afac_community_state_code")
    for row in dump.rows("application_facility", needed, optional):
        filing = filings.get(row["afac_application_id"])
        if filing and row["active_ind"] != "N":
            filing.columns |= row
            by_facility[row["afac_facility_id"]].append(filing)
    for row in dump.rows(
        "facility", ("facility_id", "callsign", "facility_status"), ("active_ind",)
    ):
        if row["active_ind"] != "N":
            for filing in by_facility.get(row["facility_id"], ()):
                filing.columns |= row


def _join_applications(dump: Dump, filings: dict[str, _Filing]) -> None:
    """Add each filing's application, and whether its station hosts a shared channel."""
    optional = ("aapp_receipt_date", "aapp_callsign", "dts_reference_ind", "channel_sharing_ind")
    for row in dump.rows("application", ("aapp_application_id",), (*optional, "active_ind")):
        filing = filings.get(row["aapp_application_id"])
        if filing and row["active_ind"] != "N":
            filing.columns |= row
    for row in dump.rows("shared_channel", ("application_id", "facility_id", "host_ind")):
        filing = filings.get(row["application_id"])
        if filing and row["facility_id"] == filing.columns.get("facility_id"):
            filing.columns["host_ind"] = row["host_ind"]
    if not dump.has("shared_channel"):
        # Without that table a host cannot be told from its guests, so all are protected.
        for filing in filings.values():
            filing.columns["host_ind"] = "Y"


def _reason_to_drop(columns: Row) -> str | None:
    if "facility_id" not in columns:
        return "its facility is archived or missing"
    if columns["facility_status"] in codes.CLOSED_FACILITIES:
        return "its facility is void or cancelled"
    if columns.get("dts_reference_ind") == "R":
        return "the former facility of a distributed system"
    if columns.get("channel_sharing_ind") == "Y" and columns.get("host_ind") != "Y":
        return "a guest on another station's channel"
    return None


def _choose_stations(filings: Iterable[_Filing], result: StationFile) -> list[Station]:
    """Return the stations of one filing for each facility.

    A licence application takes precedence over a licence, and then the most recent filing wins.
    """
    chosen: dict[object, list[Station]] = {}
    for filing in sorted(filings, key=lambda filing: filing.precedence, reverse=True):
        stations = []
        for site in filing.sites:
            try:
                stations.append(build_station(site, filing.columns))
            except RecordError as error:
                result.skip(filing.name, error)
        if not filing.sites:
            result.skip(filing.name, "no active transmitter")
        if not stations:
            continue
        first = stations[0]
        key: object = first.facility_id
        if filing.columns["service_code"] == codes.REPLACEMENT_TRANSLATOR:
            # It shares its parent's facility id, and must not displace the parent.
            key = (first.facility_id, first.channel, first.position)
        if key in chosen:
            result.skip(filing.name, "superseded by a later license or license application")
        else:
            chosen[key] = stations
    return [station for stations in chosen.values() for station in stations]
