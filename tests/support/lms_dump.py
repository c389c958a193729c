"""Write small dumps in the format of the FCC's Licensing and Management System (LMS)."""

import zipfile
from collections import defaultdict


def filing(key, facility="1", **overrides):
    """Return one granted licence as (table, row) pairs. Name an override ``table__column``."""
    antenna = {"aant_aloc_loc_record_id": f"L{key}", "aant_antenna_record_id": f"A{key}"}
    tables = {
        "license_filing_version": {
            "filing_version_id": key,
            "active_ind": "Y",
            "auth_type_code": "L",
            "purpose_code": "L2C",
            "current_status_code": "GRA",
            "service_code": "DTV",
            "create_ts": "2020-01-01 00:00:00.0",
        },
        "application": {"aapp_application_id": key, "aapp_receipt_date": "2020-01-01 00:00:00.0"},
        "application_facility": {
            "afac_application_id": key,
            "afac_facility_id": facility,
            "afac_channel": "26",
            "country_code": "US",
        },
        "facility": {
            "facility_id": facility,
            "callsign": f"W{facility}",
            "facility_status": "LICEN",
        },
        "app_location": {
            "aloc_aapp_application_id": key,
            "aloc_loc_record_id": f"L{key}",
            **dict(zip(_dms("lat"), ("38", "30", "0.0", "N"), strict=True)),
            **dict(zip(_dms("long"), ("98", "30", "36", "W"), strict=True)),
        },
        "app_antenna": antenna | {"aant_rc_amsl": "569.4", "aant_rotation_deg": "null"},
        "app_antenna_frequency": {
            "aafq_aant_antenna_record_id": f"A{key}",
            "aafq_power_erp_kw": "10",
        },
        "shared_channel": {"application_id": key, "facility_id": facility, "host_ind": ""},
    }
    for name, value in overrides.items():
        table, column = name.split("__")
        tables[table][column] = value
    return list(tables.items())


def _dms(axis):
    return [f"aloc_{axis}_{part}" for part in ("deg", "mm", "ss", "dir")]


def tables_of(*filings):
    """Return the text of each file in a dump of these filings, by file name."""
    rows = defaultdict(list)
    for pairs in filings:
        for table, row in pairs:
            rows[table].append(row)
    texts = {}
    for table, table_rows in rows.items():
        columns = sorted({column for row in table_rows for column in row})
        lines = [columns, *([row.get(column, "") for column in columns] for row in table_rows)]
        texts[f"{table}.dat"] = "".join("|".join(line) + "|^|\r\n" for line in lines)
    return texts


def write_zip(path, texts, encoding="utf-8"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in texts.items():
            archive.writestr(name, text.encode(encoding))
    return path
