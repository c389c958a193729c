"""The `Order` and `Receipt` models, and the serializers that define their records."""

from datetime import datetime
from typing import Any, Self

from django.conf import settings
from django.db import models
from rest_framework import serializers

from registrations.core.errors import InvalidError
from registrations.core.fields import Fields, Instant, Record, Text, read_fields
from registrations.core.timestamps import stamp
from registrations.journal.published import Published, PublishedFields, RecordId
from registrations.orders import fields


class OrderKind(models.TextChoices):
    NO_CHANNELS = "no_channels", "No channels for a device"
    REMOVE = "remove", "Removal of a record"
    CLOSE_CHANNELS = "close_channels", "Channels closed in an area"
    BAR_PARTY = "bar_party", "Bar on a party"
    HIDE_DETAILS = "hide_details", "Personal details hidden"
    LIFT = "lift", "Lifting of a directive"
    DECIDE = "decide", "Decision on the docket"


# The kinds of order that stay in force until they are lifted, with the serializer of each.
DIRECTIVES: dict[str, type[Fields]] = {
    OrderKind.NO_CHANNELS: fields.NoChannelsFields,
    OrderKind.REMOVE: fields.RemoveFields,
    OrderKind.CLOSE_CHANNELS: fields.CloseChannelsFields,
    OrderKind.BAR_PARTY: fields.BarPartyFields,
    OrderKind.HIDE_DETAILS: fields.HideDetailsFields,
}
_ALL_ORDERS = DIRECTIVES | {
    OrderKind.LIFT: fields.LiftFields,
    OrderKind.DECIDE: fields.DecideFields,
}
# An order has at most one of these fields, which names what it is about.
_SUBJECT_FIELDS = ("registration", "directive", "proceeding", "fcc_id")


def read_terms(sent: Any, kinds: dict[str, type[Fields]], *, strict: bool = False) -> Record:
    """Validate an order's terms with the serializer that `kinds` gives for its kind."""
    kind = sent.get("kind") if isinstance(sent, dict) else None
    if not isinstance(kind, str) or kind not in kinds:
        raise InvalidError(
            f"The kind must be one of {', '.join(kinds)}.", field="kind", code="unknown_kind"
        )
    return read_fields(kinds[kind], sent, strict=strict)


def has_ended(terms: Record, at: datetime) -> bool:
    """Return whether a directive has an end time that is no later than `at`."""
    # Timestamps have a fixed format, so they sort as text.
    return "end" in terms and terms["end"] <= stamp(at)


class OrderFields(PublishedFields):
    issued = Instant()


class Order(Published):
    """An order of the Commission. Its origin is the administrator where it was issued."""

    record_type = "order"
    signed = OrderFields
    letter = "D"
    final = True

    kind = models.CharField(max_length=20, choices=OrderKind)
    # The id of the record that the order is about, or an FCC ID. It is empty for a closure.
    subject = models.CharField(max_length=32, blank=True, db_index=True)
    issued = models.DateTimeField()

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        return super().columns_of(record) | {
            "kind": record["kind"],
            "subject": next((record[name] for name in _SUBJECT_FIELDS if name in record), ""),
            "issued": datetime.fromisoformat(record["issued"]),
        }

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        return super().parse_copy(signed) | read_terms(signed, _ALL_ORDERS)

    @property
    def is_directive(self) -> bool:
        return self.kind in DIRECTIVES

    @property
    def title(self) -> str:
        record = self.record
        match self.kind:
            case OrderKind.NO_CHANNELS if "serial_number" in record:
                return f"No channels for {self.subject}, serial {record['serial_number']}"
            case OrderKind.NO_CHANNELS:
                return f"No channels for any {self.subject}"
            case OrderKind.REMOVE:
                return f"Removal of {self.subject}"
            case OrderKind.BAR_PARTY:
                return f"Bar on the party that filed {self.subject}"
            case OrderKind.HIDE_DETAILS:
                return f"Hiding of the personal details in {self.subject}"
            case OrderKind.CLOSE_CHANNELS:
                return f"Closure of channel {', '.join(map(str, record['channels']))} in an area"
            case OrderKind.LIFT:
                return f"Lifting of directive {self.subject}"
        return f"Decision on {self.subject}: {record['outcome']}"


class ReceiptOutcome(models.TextChoices):
    APPLIED = "applied"
    LIFTED = "lifted"
    # The order came from a peer that is not trusted to relay orders, so it needs approval here.
    WAITING = "waiting", "Waiting for the administrator"
    DECLINED = "declined", "Declined by the administrator"
    # The order could not be applied, for example because another decision came first.
    REFUSED = "refused", "Not carried out"


class ReceiptFields(PublishedFields):
    id = Text(24)
    order = RecordId()
    outcome = serializers.ChoiceField(ReceiptOutcome.values)
    detail = Text(1000, allow_blank=True)
    at = Instant()


class Receipt(Published):
    """One administrator's report of what it did with an order.

    A directive is in force at an administrator for as long as that administrator's receipt says
    "applied".
    """

    record_type = "receipt"
    signed = ReceiptFields

    order = models.ForeignKey(
        Order, models.DO_NOTHING, db_constraint=False, related_name="receipts"
    )
    outcome = models.CharField(max_length=20, choices=ReceiptOutcome)
    # Whom a bar binds here, as {"organisation", "contacts"}. It is fixed when the bar is applied,
    # so that handing the registration over does not move the bar. It is never published.
    party = models.JSONField(null=True)

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        columns = {"order_id": record["order"], "outcome": record["outcome"]}
        return super().columns_of(record) | columns

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        record = super().parse_copy(signed)
        if record["id"] != f"{record['administrator']}-{record['order']}":
            raise InvalidError("Its id is not its administrator's code and its order's id.")
        return record

    @classmethod
    def issued_here_for(cls, order_id: str) -> Self | None:
        """Return this administrator's receipt for the order, if it has written one."""
        return cls.objects.filter(id=f"{settings.TVWS_CODE}-{order_id}").first()
