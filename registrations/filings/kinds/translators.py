"""The receive sites of translators, low power and Class A stations (47 CFR 15.713(h)(7))."""

from protection.call_signs import tidy_call_sign
from protection.engine import Engine
from protection.geodesy import distance_km
from registrations.core.fields import Record, Text, position_of
from registrations.filings.fields import ProofFields
from registrations.filings.kinds.base import CheckContext, Checked, RevisedRecord, Summary
from registrations.filings.kinds.receive_sites import (
    MvpdReceiveSite,
    MvpdReceiveSiteFields,
    StoredMvpdReceiveSiteFields,
    require_one_station,
)
from registrations.filings.validation.flags import Flag, FlagCode, flag, replace_flags

# A translator receives on its own tower, or on a hill nearby.
_FARTHEST_FROM_TRANSLATOR_KM = 10


class TranslatorReceiveSiteFields(MvpdReceiveSiteFields):
    call_sign = Text(30)


class StoredTranslatorReceiveSiteFields(
    StoredMvpdReceiveSiteFields, TranslatorReceiveSiteFields, ProofFields
):
    pass


def _distance_flags(record: Record, engine: Engine) -> list[Flag]:
    """Flag a site that is far from every transmitter of the station that it is said to feed."""
    call_sign = record["call_sign"]
    site = position_of(record["location"])
    stations = engine.directory.matching(call_sign).values()
    km = min((distance_km(site, each.centre) for found in stations for each in found), default=0)
    if km <= _FARTHEST_FROM_TRANSLATOR_KM:
        return []
    detail = f"The site is {km:,.0f} km from the transmitter of {call_sign}, which it would feed."
    return [flag(FlagCode.FAR_FROM_TRANSLATOR, detail)]


class TranslatorReceiveSite(MvpdReceiveSite):
    name = "translator_receive_site"
    label = "Translator, low power or Class A receive site"
    rule = "15.713(h)(7)"
    input_serializer = TranslatorReceiveSiteFields
    record_serializer = StoredTranslatorReceiveSiteFields

    def check(self, fields: Record, context: CheckContext) -> Checked:
        fields, flags = super().check(fields, context)
        require_one_station(fields["call_sign"], "call_sign")
        call_sign = tidy_call_sign(fields["call_sign"])
        known = list(context.engine.directory.matching(call_sign))
        if len(known) == 1:
            call_sign = known[0]
        elif not known:
            # This is only a flag, because a newly licensed translator may not be loaded yet.
            detail = f"{call_sign} is not among the loaded stations."
            flags.append(flag(FlagCode.UNVERIFIED_CALL_SIGN, detail))
        fields |= {"call_sign": call_sign}
        return Checked(fields, flags + _distance_flags(fields, context.engine))

    def revise(self, record: Record, engine: Engine) -> RevisedRecord:
        revised, news = super().revise(record, engine)
        found = _distance_flags(revised, engine)
        flags = replace_flags(revised["flags"], [FlagCode.FAR_FROM_TRANSLATOR], found)
        sentences = [news, *(each["detail"] for each in found)]
        return RevisedRecord(revised | {"flags": flags}, " ".join(sentences))

    def summary(self, record: Record) -> Summary:
        summary = super().summary(record)
        own = record["call_sign"]
        return summary._replace(
            title=f"{own} receiving {record['received_call_sign']}",
            call_signs=[own, *summary.call_signs],
        )
