"""The form on which an event venue asks the Commission to protect its unlicensed microphones."""

from typing import Any

from django import forms

from portal.pages.forms.microphones import SiteForm
from protection.channels import TV_CHANNELS
from protection.engine import Engine
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.venues import CERTIFICATION, NOT_CERTIFIED


def certification_field() -> forms.BooleanField:
    return forms.BooleanField(label=CERTIFICATION, error_messages={"required": NOT_CERTIFIED})


class VenueForm(SiteForm):
    kind = KINDS["event_venue"]
    template_stem = "venue"
    error_fields = SiteForm.error_fields | {"channels": "microphones"}
    declarations = ("certified", "signer")

    venue = forms.CharField(label="Name of the venue")
    # This field takes no input. It shows the errors that concern the counts as a whole.
    microphones = forms.CharField(required=False)
    signer = forms.CharField(
        label="Your name, as signer",
        required=False,
        help_text="Public. Leave it empty if you are the contact person.",
    )
    certified = certification_field()

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for channel in TV_CHANNELS:
            self.fields[f"on_{channel}"] = forms.IntegerField(
                label=str(channel),
                required=False,
                min_value=0,
                widget=forms.NumberInput(attrs={"aria-label": f"Microphones on channel {channel}"}),
            )

    @classmethod
    def initial_from_record(cls, record: Record) -> dict[str, Any]:
        counts = record["microphones"]
        unprotected = {int(channel) for channel in counts} - set(record["channels"])
        fields = {f"on_{channel}": count for channel, count in counts.items()}
        return (
            super().initial_from_record(record)
            | fields
            | {"certified": False, "unprotected_channels": unprotected}
        )

    @property
    def counts(self) -> list[forms.BoundField]:
        return [self[f"on_{channel}"] for channel in TV_CHANNELS]

    @property
    def is_incomplete(self) -> bool:
        return super().is_incomplete or not self._microphones()

    def preview_context(self, engine: Engine) -> dict[str, Any]:
        return super().preview_context(engine) | {"needed": sum(self._microphones().values())}

    def details_payload(self) -> Record:
        counts = self._microphones()
        # An amendment does not ask for a channel that the record uses without protection.
        channels = sorted(counts.keys() - self.initial.get("unprotected_channels", set()))
        microphones = {str(channel): count for channel, count in counts.items()}
        signer = self.cleaned_data.get("signer", self.initial.get("signer", ""))
        # A form that has the certification is not valid without it.
        filing = {"channels": channels, "microphones": microphones, "certified": True}
        return super().details_payload() | filing | {"signer": signer}

    def _microphones(self) -> dict[int, int]:
        """Return the count on each channel in use. One that is typed replaces the frequencies'."""
        frequencies = self.frequency_list
        counts = dict.fromkeys(frequencies.channels, 0) | frequencies.microphones
        typed = {channel: self.cleaned_data.get(f"on_{channel}") for channel in TV_CHANNELS}
        return counts | {channel: count for channel, count in typed.items() if count}
