"""Licensed low power auxiliary stations, such as wireless microphones (47 CFR 15.713(h)(8))."""

from protection.engine import Engine
from registrations.core.fields import CallSign, Record
from registrations.filings.fields import ProofFields
from registrations.filings.kinds.base import (
    CheckContext,
    Checked,
    RevisedRecord,
    Summary,
)
from registrations.filings.kinds.microphone_sites import (
    MicrophoneSite,
    SiteFields,
    StoredSiteFields,
)
from registrations.filings.validation import licensees
from registrations.filings.validation.flags import Flag, FlagCode, replace_flags


class LicensedLpasFields(SiteFields):
    call_sign = CallSign(help_text="The call sign of the Part 74 license, or of the TV station.")


class StoredLicensedLpasFields(StoredSiteFields, LicensedLpasFields, ProofFields):
    pass


class LicensedLpas(MicrophoneSite):
    name = "licensed_lpas"
    label = "Licensed wireless microphones"
    rule = "15.713(h)(8)"
    input_serializer = LicensedLpasFields
    record_serializer = StoredLicensedLpasFields
    follows_imports = True
    licences = licensees.MICROPHONE_LICENCES

    def check(self, fields: Record, context: CheckContext) -> Checked:
        fields, flags = super().check(fields, context)
        matches = licensees.matching_call_signs(
            fields["call_sign"], context.engine, self.licences.services
        )
        if len(matches) == 1:
            fields["call_sign"] = matches[0]
        return Checked(fields, flags)

    def owner_flags(self, record: Record, engine: Engine) -> list[Flag]:
        return licensees.owner_flags(record["owner"], record["call_sign"], engine)

    def revise(self, record: Record, engine: Engine) -> RevisedRecord:
        found = self.owner_flags(record, engine)
        flags = replace_flags(record["flags"], [FlagCode.OWNER_MISMATCH], found)
        return RevisedRecord(record | {"flags": flags}, " ".join(each["detail"] for each in found))

    def summary(self, record: Record) -> Summary:
        venue = record.get("venue")
        call_sign = record["call_sign"]
        title = f"Microphones at {venue}" if venue else f"Microphones of {call_sign}"
        return Summary(title, self.positions(record)[0], record["channels"], [call_sign])
