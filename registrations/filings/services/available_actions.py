"""What a user may do with a registration.

Pages use these to decide which buttons and forms to show. They change nothing, and the service
that carries an action out makes its own checks.
"""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from registrations.filings.models import Registration
from registrations.filings.selectors import renewable
from registrations.filings.services.owner import owned_registration
from registrations.filings.services.reminders import DAYS_AHEAD
from registrations.filings.services.review import decisions_on
from registrations.filings.statuses import TRANSITIONS, Status, Transition, status_after
from registrations.organisations.models import User


def get_for_transition(registration_id: str, transition: Transition, *, by: User) -> Registration:
    """Return the user's own registration. Raise if its status does not allow the transition."""
    registration = owned_registration(registration_id, by)
    status_after(registration.status, transition)
    return registration


def owner_transitions(registration: Registration, viewer: object) -> list[Transition]:
    """Return the transitions that the registration's status allows, if the viewer owns it."""
    if not registration.belongs_to(viewer):
        return []
    return [transition for status, transition in TRANSITIONS if status == registration.status]


def review_decisions(registration: Registration, viewer: object) -> list[Transition]:
    """Return the decisions open to the viewer. Only the administrator's staff have any."""
    if isinstance(viewer, User) and viewer.is_administrator:
        return decisions_on(registration)
    return []


def due_for_renewal(user: User) -> QuerySet[Registration]:
    """Return the organisation's active registrations that expire within the reminder period."""
    deadline = timezone.now() + timedelta(days=max(DAYS_AHEAD))
    return renewable(user).filter(status=Status.ACTIVE, expires__lte=deadline)
