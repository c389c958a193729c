"""Serializers that the kinds of registration share: contacts, schedules and grants."""

from functools import lru_cache
from typing import TYPE_CHECKING

from rest_framework import serializers

from protection.schedules import ScheduleError, format_rule, parse_rule
from registrations.core.fields import Day, Fields, Instant, Moment, Record, Text
from registrations.filings.optional_fields import is_unset

if TYPE_CHECKING:
    from phonenumbers import PhoneNumber

MAX_EVENTS = 400
# A peer's schedule may list each repeat as an event of its own, in UTC.
_MAX_STORED_EVENTS = 10 * MAX_EVENTS
CONTACT_FIELDS = ("owner", "contact")
EMAIL_PRIVACY = "Public only for a fixed device or a medical telemetry facility."


def given_fields(serializer: Fields, values: Record) -> Record:
    """Return the values without the serializer's own optional fields that are unset."""
    fields = serializer.fields
    return {name: value for name, value in values.items() if not is_unset(fields[name], value)}


def with_site_name_of(record: Record, other: Record) -> Record:
    """Return the record with the other's `site_name`, or with none if the other has none."""
    named = {name: value for name, value in record.items() if name != "site_name"}
    if "site_name" in other:
        named["site_name"] = other["site_name"]
    return named


@lru_cache(maxsize=4096)
def parse_phone(typed: str) -> "PhoneNumber | None":
    """Return the number, or None if it cannot be one. The country is the US by default."""
    # phonenumbers is slow to import, and most commands read no phone number.
    import phonenumbers

    try:
        number = phonenumbers.parse(typed, "US")
    except phonenumbers.NumberParseException:
        return None
    return number if phonenumbers.is_possible_number(number) else None


def contact_keys(record: Record) -> set[str]:
    """Return the phone number and any e-mail address of a record, in forms that can be compared."""
    contact = record.get("contact", {})
    phone = parse_phone(contact.get("phone", ""))
    keys = {str(phone.national_number) if phone else "", contact.get("email", "").casefold()}
    return keys - {""}


class ContactFields(Fields):
    name = Text()
    address = Text(300)
    phone = Text(40)
    email = serializers.EmailField(
        required=False,
        allow_blank=True,
        allow_null=True,
        max_length=254,
        help_text=EMAIL_PRIVACY,
    )

    def validate_phone(self, typed: str) -> str:
        if parse_phone(typed) is None:
            raise serializers.ValidationError(
                f"“{typed}” cannot be a phone number. Give it with its area code."
            )
        return typed

    def validate(self, attrs: Record) -> Record:
        return given_fields(self, attrs)


class PublicContactFields(ContactFields):
    email = serializers.EmailField(max_length=254, help_text="Public, as the rule requires it.")


class EventFields(Fields):
    start = Moment(help_text="Local time at the site, unless it has an offset.")
    end = Moment()
    rrule = Text(
        400,
        required=False,
        allow_blank=True,
        allow_null=True,
        help_text="An RFC 5545 repeat, such as FREQ=WEEKLY;BYDAY=FR,SA.",
    )
    exdates = serializers.ListField(
        child=Day(),
        required=False,
        max_length=MAX_EVENTS,
        help_text="The local dates on which a repeat is left out.",
    )

    def validate_rrule(self, typed: str | None) -> str:
        try:
            return format_rule(parse_rule(typed)) if typed else ""
        except ScheduleError as error:
            raise serializers.ValidationError(str(error)) from None


class StoredEventFields(EventFields):
    start = Instant()
    end = Instant()


def schedule_field(event: EventFields) -> serializers.ListField:
    """Return a field that holds a list of at least one such event."""
    return serializers.ListField(
        child=event,
        max_length=_MAX_STORED_EVENTS if isinstance(event, StoredEventFields) else MAX_EVENTS,
        allow_empty=False,
        error_messages={"empty": "Give at least one time when it is in use."},
    )


class ProofFields(Fields):
    call_sign_proved = serializers.BooleanField(
        required=False,
        help_text="Present once its organization has proved to its origin that it holds call_sign.",
    )


class GrantFields(Fields):
    proceeding = Text(40)
    order = Text(
        40, required=False, help_text="The id of the order, if it was issued in this federation."
    )
    file_number = Text(100, required=False, help_text="The file number of a grant made elsewhere.")
    granted = Instant()


# Every kind's serializers extend this. A docstring here would describe them all in the API schema.
class RegistrationFields(Fields):
    kind = Text(40)
    owner = Text()
    contact = ContactFields()
    site_name = Text(
        required=False, allow_blank=True, allow_null=True, help_text="Your name for the place."
    )
