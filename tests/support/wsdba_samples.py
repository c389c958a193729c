"""Sample schedules and signed XML documents (ensembles) for the WSDBA tests."""

import re

from lxml import etree

from federation.wsdba import ensembles, signatures
from federation.wsdba.cursors import Cursor
from tests.support.world import THEATRE, away

SHOWS = [
    {"start": "2027-01-12T19:30", "end": "2027-01-13T00:30", "rrule": "FREQ=WEEKLY;BYDAY=TU,FR,SA"},
    {"start": "2027-02-07T13:00", "end": "2027-02-07T16:00", "rrule": "FREQ=MONTHLY;BYDAY=1SU"},
]
# The corners run anticlockwise from the south-west.
CORNERS = [away(1, bearing, THEATRE)._asdict() for bearing in (225, 135, 45, 315)]


def exported(administrator, since=None):
    """Return the administrator's signed ensemble: all its records, or those after a cursor."""
    with administrator:
        until = Cursor.now()
        return b"".join(
            ensembles.signed_ensemble(ensembles.registration_elements(since, until), since, until)
        )


def edit_and_sign(administrator, content, *edits):
    """Apply (pattern, replacement) edits to an ensemble, and sign it as the administrator."""
    opening = content[content.index(b"<Reg") : content.index(b"<Signature")].decode()
    for pattern, replacement in edits:
        opening, count = re.subn(pattern, replacement, opening)
        assert count
    closing = b"</RegistrationRecordEnsemble>"
    canonical = etree.tostring(etree.fromstring(opening.encode() + closing), method="c14n")
    with administrator:
        return b"".join(signatures.sign_stream([canonical.removesuffix(closing)], closing))
