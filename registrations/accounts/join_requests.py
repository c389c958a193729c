"""Let someone who signed up under an existing organisation's name ask its managers to join it."""

from django.db.models import QuerySet
from django.utils import timezone

from registrations.accounts import offers, teams
from registrations.core.errors import NotFoundError
from registrations.journal import services as journal
from registrations.notices.mail import notify
from registrations.organisations.models import JoinRequest, Organisation, User
from registrations.organisations.permissions import require_manager
from registrations.organisations.selectors import members_of

_MAX_NAMESAKES = 5


def namesakes_of(user: User) -> list[Organisation]:
    """Return the older organisations with the user's own one's name that the user could ask.

    There are none once the user has colleagues.
    """
    if members_of(user).count() > 1:
        return []
    found = Organisation.objects.filter(
        name__iexact=user.organisation.name,
        pk__lt=user.organisation_id,
        members__manages=True,
        members__is_active=True,
        members__emailaddress__verified=True,
    )
    unasked = found.exclude(pk__in=requests_by(user).values("organisation"))
    return list(unasked.distinct().order_by("pk")[:_MAX_NAMESAKES])


def manager_domains(organisation: Organisation) -> list[str]:
    """Return the domains of the managers' addresses, by which an impostor can be told apart."""
    return sorted({manager.email.rpartition("@")[2] for manager in _managers_of(organisation)})


def requests_by(user: User) -> QuerySet[JoinRequest]:
    return _unexpired().filter(user=user)


def requests_to(manager: User) -> QuerySet[JoinRequest]:
    """Return the requests that wait for an answer from this user's organisation."""
    return _unexpired().filter(organisation=manager.organisation_id, declined=False)


@journal.locked()
def ask(organisation_id: int, *, by: User) -> None:
    """Ask the managers of one of `namesakes_of(by)` to let `by` join."""
    organisation = next((each for each in namesakes_of(by) if each.pk == organisation_id), None)
    if organisation is None:
        raise NotFoundError("You have asked already, or there is no such organization to ask.")
    teams.require_free_to_leave(by, organisation)
    offers.require_below_limit(_unexpired().filter(organisation=organisation, declined=False))
    by.join_requests.filter(organisation=organisation).delete()
    JoinRequest.objects.create(organisation=organisation, user=by)
    notify(_managers_of(organisation), "join_asked", email=by.email, organisation=organisation)


@journal.locked()
def answer(request_id: int, *, accept: bool, by: User) -> User:
    """Accept or decline a request, and return the account that made it."""
    require_manager(by)
    request = requests_to(by).filter(pk=request_id).first()
    if request is None:
        raise NotFoundError("That request has ended.", code="not_found")
    if accept:
        teams.require_free_to_leave(request.user, request.organisation)
        teams.move(request.user, request.organisation, manages=False, by=by)
    else:
        JoinRequest.objects.filter(pk=request.pk).update(declined=True)
    notify([request.user], "join_answered", organisation=request.organisation, accepted=accept)
    return request.user


def _managers_of(organisation: Organisation) -> QuerySet[User]:
    return organisation.members.filter(manages=True, is_active=True)


def _unexpired() -> QuerySet[JoinRequest]:
    recent = JoinRequest.objects.filter(created__gt=timezone.now() - offers.LIFETIME)
    return recent.filter(user__is_active=True).select_related("user", "organisation")
