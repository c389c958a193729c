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
    renamed = SiteForm.renamed | {"channels": "microphones"}
    declarations = ("certified", "signer")

    venue = forms.CharField(label="Name of the venue")
    # It only carries the errors of the counts.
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
            super().initial_from_record(record) | fields | {"certified": False, "safe": unprotected}
        )

    @property
    def counts(self) -> list[forms.BoundField]:
        return [self[f"on_{channel}"] for channel in TV_CHANNELS]

    @property
    def incomplete(self) -> bool:
        return super().incomplete or not self._microphones()

    def preview_context(self, engine: Engine) -> dict[str, Any]:
        return super().preview_context(engine) | {"needed": sum(self._microphones().values())}

    def use(self) -> Record:
        counts = self._microphones()
        channels = sorted(counts.keys() - self.initial.get("safe", set()))
        microphones = {str(channel): count for channel, count in counts.items()}
        signer = self.cleaned_data.get("signer", self.initial.get("signer", ""))
        # A form that has the certification is not valid without it.
        filing = {"channels": channels, "microphones": microphones, "certified": True}
        return super().use() | filing | {"signer": signer}

    def _microphones(self) -> dict[int, int]:
        typed = self.cleaned_data
        return {channel: n for channel in TV_CHANNELS if (n := typed.get(f"on_{channel}"))}
