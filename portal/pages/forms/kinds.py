"""The form class for each kind of registration, by the kind's name."""

from portal.pages.forms.base import RegistrationForm
from portal.pages.forms.fixed_devices import FixedDeviceForm
from portal.pages.forms.links import TemporaryBasForm
from portal.pages.forms.microphones import MicrophoneForm
from portal.pages.forms.perimeters import LicenseeForm, WmtsForm
from portal.pages.forms.receive_sites import MvpdForm, TranslatorForm
from portal.pages.forms.venues import VenueForm

FORMS: dict[str, type[RegistrationForm]] = {
    form.kind.name: form
    for form in (
        MvpdForm,
        TranslatorForm,
        MicrophoneForm,
        VenueForm,
        TemporaryBasForm,
        FixedDeviceForm,
        WmtsForm,
        LicenseeForm,
    )
}
