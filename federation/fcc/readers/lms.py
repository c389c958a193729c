"""Read stations from an LMS dump, chosen as 47 CFR 15.713(h)(1) says. See docs/data.md."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from federation.fcc.readers import lms_codes as codes
from federation.fcc.readers.base import (
    FileError,
    RecordError,
    StationFile,
    UnknownServiceError,
    parse_whole_number,
)
from federation.fcc.readers.lms_tables import Dump, Row
from federation.fcc.readers.lms_transmitters import (
    TransmitterSite,
    build_station,
    call_sign_of,
    read_patterns,
    read_sites,
)
from protection.geodesy import distance_km
from protection.stations import Guest, Service, Station

REQUIRED_TABLES = (
    "license_filing_version",
    "application_facility",
    "facility",
    "app_location",
    "app_antenna",
    "app_antenna_frequency",
)
# A guest files its host's site, so a station that is farther away than this is not its host.
_SAME_SITE_KM = 10


@dataclass
class _Filing:
    """One LMS filing, with the columns gathered from all the tables that describe it."""

    id: str
    columns: Row
    pending: bool
    foreign: bool
    sites: list[TransmitterSite] = field(default_factory=list)

    @property
    def name(self) -> str:
        call_sign = self.columns.get("callsign") or self.columns.get("aapp_callsign")
        return call_sign or f"filing {self.id}"

    @property
    def is_guest(self) -> bool:
        shares = self.columns.get("channel_sharing_ind") == "Y"
        return shares and self.columns.get("host_ind") == "N"

    @property
    def precedence(self) -> tuple[bool, str, str, str]:
        """Return a key that is greatest for the filing that should be used."""
        received = self.columns.get("aapp_receipt_date", "")
        return self.pending, received, self.columns["create_ts"], self.id


def read(dump: Dump) -> StationFile:
    if missing := [f"{table}.dat" for table in REQUIRED_TABLES if not dump.has(table)]:
        raise FileError(f"This LMS dump lacks {', '.join(missing)}.")
    result = StationFile("LMS")
    filings, references = _read_licence_filings(dump, result)
    _join_facilities(dump, filings)
    _join_applications(dump, filings)
    for filing in list(filings.values()):
        if reason := _reason_to_drop(filing):
            result.skip(filings.pop(filing.id).name, reason)

    _join_sites(dump, filings, references)
    _choose_stations(filings.values(), result)

    for table, count in dump.malformed.items():
        result.notes.append(f"{table}.dat: {count:,} rows had the wrong number of fields.")
    return result


def _read_licence_filings(
    dump: Dump, result: StationFile
) -> tuple[dict[str, _Filing], dict[str, str]]:
    """Return the filings that may be stations, and the filing that each TV filing refers to."""
    foreign_ids = {
        row["afac_application_id"]
        for row in dump.rows("application_facility", ("afac_application_id", "country_code"))
        if row["country_code"] in codes.FOREIGN_COUNTRIES
    }
    filings: dict[str, _Filing] = {}
    references = {}
    needed = (
        "filing_version_id",
        "service_code",
        "auth_type_code",
        "purpose_code",
        "current_status_code",
    )
    optional = (
        "active_ind",
        "original_purpose_code",
        "discriminator_code",
        "create_ts",
        "ref_filing_version_id",
    )
    for row in dump.rows("license_filing_version", needed, optional):
        filing_id = row["filing_version_id"]
        if row["discriminator_code"] in codes.RADIO or row["service_code"] in codes.RADIO:
            result.skip("", "radio, not television")
            continue
        if row["ref_filing_version_id"]:
            references[filing_id] = row["ref_filing_version_id"]
        foreign = filing_id in foreign_ids
        if reason := _reason_not_a_licence(row, foreign=foreign):
            result.skip("", reason)
        else:
            pending = row["current_status_code"] in codes.PENDING
            filings[filing_id] = _Filing(filing_id, row, pending, foreign)
    return filings, references


def _reason_not_a_licence(row: Row, *, foreign: bool) -> str | None:
    """Return why a filing is not a TV licence or an application for one, or None if it is.

    "Licence" and "permit" are US terms, so a foreign record counts unless it has ended.
    """
    purpose = row["purpose_code"]
    if purpose == codes.AMENDMENT:
        purpose = row["original_purpose_code"]
    if row["active_ind"] == "N":
        return "archived filing"
    if foreign:
        return "cancelled foreign record" if row["current_status_code"] == codes.CANCELLED else None
    if row["auth_type_code"] != codes.LICENCE or purpose not in codes.LICENCE_PURPOSES:
        return "permit, temporary authority or administrative filing, not a license"
    if row["current_status_code"] not in (codes.GRANTED, *codes.PENDING):
        return "neither granted nor pending"
    if row["service_code"] in codes.AUXILIARY_SERVICES:
        return "auxiliary or rulemaking record"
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
        elif filing and row["host_ind"] == "Y":
            filing.columns["host_facility_id"] = row["facility_id"]


def _reason_to_drop(filing: _Filing) -> str | RecordError | None:
    columns = filing.columns
    if "facility_id" not in columns:
        return "its facility is archived or missing"
    if columns["facility_status"] in codes.CLOSED_FACILITIES:
        return "its facility is void or cancelled"
    if columns.get("dts_reference_ind") == "R":
        return "the former facility of a distributed system"
    if columns["service_code"] not in codes.SERVICES and not filing.foreign:
        return UnknownServiceError(columns["service_code"])
    return None


def _join_sites(dump: Dump, filings: dict[str, _Filing], references: dict[str, str]) -> None:
    """Give each filing its own sites or, if it has none, those of the filing that it refers to."""
    chains = {filing_id: _chain_of_references(filing_id, references) for filing_id in filings}
    sites: dict[str, list[TransmitterSite]] = defaultdict(list)
    for filing_id, site in read_sites(dump, {each for chain in chains.values() for each in chain}):
        sites[filing_id].append(site)
    for filing_id, chain in chains.items():
        filings[filing_id].sites = next((sites[each] for each in chain if each in sites), [])
    read_patterns(dump, [site for filing in filings.values() for site in filing.sites])


def _chain_of_references(filing_id: str, references: dict[str, str]) -> list[str]:
    """Return this filing's id, then the id that it refers to, and so on."""
    chain = [filing_id]
    while (referred := references.get(chain[-1])) and referred not in chain:
        chain.append(referred)
    return chain


def _choose_stations(filings: Iterable[_Filing], result: StationFile) -> None:
    """Add the stations of one filing for each facility to the result, and the guests.

    A licence application takes precedence over a licence, and then the most recent filing wins.
    """
    chosen: set[object] = set()
    guest_filings: dict[str, _Filing] = {}
    for filing in sorted(filings, key=lambda filing: filing.precedence, reverse=True):
        facility_id = filing.columns["facility_id"]
        if filing.is_guest:
            result.skip(filing.name, "a guest on another station's channel")
            if facility_id not in chosen:
                guest_filings.setdefault(facility_id, filing)
            continue
        stations = _build_stations(filing, result)
        if not stations:
            continue
        key: object = facility_id
        if filing.foreign or filing.columns["service_code"] == codes.REPLACEMENT_TRANSLATOR:
            # A replacement translator has its parent's facility id, and must not displace it.
            # Every foreign record counts, and unrelated Canadian stations share facility ids.
            key = (facility_id, stations[0].channel, stations[0].position)
        if key in chosen:
            result.skip(filing.name, "superseded by a later license or license application")
        else:
            chosen.add(key)
            result.stations += stations
    for filing in guest_filings.values():
        with suppress(RecordError):
            result.guests += _as_guest(filing, result.stations)


def _build_stations(filing: _Filing, result: StationFile) -> list[Station]:
    stations = []
    for site in filing.sites:
        try:
            stations.append(build_station(site, filing.columns))
        except RecordError as error:
            result.skip(filing.name, error)
    if not filing.sites:
        result.skip(filing.name, "no active transmitter")
    return stations


def _as_guest(filing: _Filing, stations: list[Station]) -> list[Guest]:
    """Return the guest with its host, or an empty list if the host is not among the stations."""
    facility_id = parse_whole_number(filing.columns["facility_id"], "facility id")
    others = [each for each in stations if each.facility_id != facility_id]
    named_host = filing.columns.get("host_facility_id")
    # The host's replacement translators have its facility id too.
    hosts = [
        each
        for each in others
        if str(each.facility_id) == named_host and each.service is not Service.TRANSLATOR
    ]
    if filing.sites and not hosts:
        filed = build_station(filing.sites[0], filing.columns)

        def away_km(station: Station) -> float:
            return distance_km(station.position, filed.position)

        on_channel = sorted((each for each in others if each.channel == filed.channel), key=away_km)
        hosts = [each for each in on_channel if away_km(each) <= _SAME_SITE_KM]
    if not hosts:
        return []
    host = hosts[0]
    return [Guest(call_sign_of(filing.columns), facility_id, host.facility_id, host.channel)]
