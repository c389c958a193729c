"""Create an account for `tvws adduser`, or change the role of one that exists."""

from allauth.account.models import EmailAddress
from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from registrations.accounts.management import set_role
from registrations.core.errors import InvalidError
from registrations.journal import services as journal
from registrations.journal.actions import Subject, record_action
from registrations.journal.versions import forget_credentials
from registrations.organisations.models import Organisation, Role, User


@journal.locked()
def add_user(
    email: str, *, organisation_name: str, role: Role | None, password: str
) -> tuple[User, bool]:
    """Create an account whose address counts as confirmed, or set the role of an existing one.

    Return the account, and whether it is new. An existing account keeps its password.
    """
    email = email.strip().lower()
    name = " ".join(organisation_name.split())
    _validate(email, name)

    forget_credentials()
    user = User.objects.filter(email=email).first()
    if user and not EmailAddress.objects.filter(user=user, verified=True).exists():
        # Whoever typed this address never proved that it is theirs, so their password must go.
        user.delete()
        user = None
    if user:
        if user.organisation.name.casefold() != name.casefold():
            raise InvalidError(f"{email} already belongs to “{user.organisation}”, not “{name}”.")
        return set_role(user.pk, role or user.role, by=None), False

    organisation, _ = Organisation.objects.get_or_create(
        name__iexact=name, made_by_operator=True, defaults={"name": name}
    )
    if organisation.disabled:
        raise InvalidError(f"“{organisation}” is disabled. Enable it first.")
    user = User(email=email, organisation=organisation, role=role or Role.REGISTRANT)
    user.set_password(password)
    user.save()
    EmailAddress.objects.create(user=user, email=email, verified=True, primary=True)
    record_action(Subject.ACCOUNT, email, "created", by=None, reason=f"As {user.role} at {name}.")
    return user, True


def _validate(email: str, organisation_name: str) -> None:
    try:
        validate_email(email)
    except ValidationError as error:
        raise InvalidError(f"“{email}” cannot be used. {' '.join(error.messages)}") from None
    try:
        Organisation(name=organisation_name).full_clean()
    except ValidationError as error:
        reasons = " ".join(error.messages)
        raise InvalidError(f"The organization's name cannot be used. {reasons}") from None
