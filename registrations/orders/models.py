from datetime import datetime
from typing import Any, Self

from django.conf import settings
from django.db import models
from rest_framework import serializers

from registrations.core.errors import InvalidError
from registrations.core.fields import Fields, Instant, Record, Text, read_fields
from registrations.journal.published import Published, PublishedFields, RecordId
from registrations.orders import fields


class OrderKind(models.TextChoices):
    NO_CHANNELS = "no_channels", "No channels for a device"
    REMOVE = "remove", "Removal of a record"
    CLOSE_CHANNELS = "close_channels", "Channels closed in an area"
    LIFT = "lift", "Lifting of a directive"
    DECIDE = "decide", "Decision on the docket"


DIRECTIVES: dict[str, type[Fields]] = {
    OrderKind.NO_CHANNELS: fields.NoChannelsFields,
    OrderKind.REMOVE: fields.RemoveFields,
    OrderKind.CLOSE_CHANNELS: fields.CloseChannelsFields,
}
_TERMS = DIRECTIVES | {OrderKind.LIFT: fields.LiftFields, OrderKind.DECIDE: fields.DecideFields}
_SUBJECTS = ("registration", "directive", "proceeding", "fcc_id")


def terms_in(sent: Any, kinds: dict[str, type[Fields]], *, strict: bool = False) -> Record:
    kind = sent.get("kind") if isinstance(sent, dict) else None
    if not isinstance(kind, str) or kind not in kinds:
        raise InvalidError(
            f"The kind must be one of {', '.join(kinds)}.", field="kind", code="unknown_kind"
        )
    return read_fields(kinds[kind], sent, strict=strict)


class OrderFields(PublishedFields):
    issued = Instant()


class Order(Published):
    """A record of the administrator where the Commission's staff gave it."""

    record_type, signed, letter, final = "order", OrderFields, "D", True

    kind = models.CharField(max_length=20, choices=OrderKind)
    # The id of the record that it is about, or an FCC ID.
    subject = models.CharField(max_length=32, blank=True, db_index=True)
    issued = models.DateTimeField()

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        return super().columns_of(record) | {
            "kind": record["kind"],
            "subject": next((record[name] for name in _SUBJECTS if name in record), ""),
            "issued": datetime.fromisoformat(record["issued"]),
        }

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        return super().parse_copy(signed) | terms_in(signed, _TERMS)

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
            case OrderKind.CLOSE_CHANNELS:
                return f"Closure of channel {', '.join(map(str, record['channels']))} in an area"
            case OrderKind.LIFT:
                return f"Lifting of directive {self.subject}"
        return f"Decision that {self.subject} is {record['outcome']}"


class ReceiptOutcome(models.TextChoices):
    APPLIED = "applied"
    LIFTED = "lifted"
    # It came from a peer that does not relay orders, so the administrator must decide.
    WAITING = "waiting", "Waiting for the administrator"
    DECLINED = "declined", "Declined by the administrator"
    # It could not be carried out, as when another decision came first.
    REFUSED = "refused", "Not carried out"


class ReceiptFields(PublishedFields):
    id = Text(24)
    order = RecordId()
    outcome = serializers.ChoiceField(ReceiptOutcome.values)
    detail = Text(1000, allow_blank=True)
    at = Instant()


class Receipt(Published):
    """What one administrator did with an order. A directive is in force where it is applied."""

    record_type, signed = "receipt", ReceiptFields

    order = models.ForeignKey(
        Order, models.DO_NOTHING, db_constraint=False, related_name="receipts"
    )
    outcome = models.CharField(max_length=20, choices=ReceiptOutcome)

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
    def ours(cls, order_id: str) -> Self | None:
        return cls.objects.filter(id=f"{settings.TVWS_CODE}-{order_id}").first()
