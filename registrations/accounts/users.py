"""Create accounts and organisations, for sign-ups and for `tvws adduser`."""

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from registrations.core.errors import InvalidError
from registrations.journal import services as journal
from registrations.journal.versions import forget_credentials
from registrations.organisations.models import Organisation, Role, User


def create_organisation(name: str) -> Organisation:
    """Create a new organisation, even if another has the same name."""
    return Organisation.objects.create(name=name)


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
        user.role = role or user.role
        user.save(update_fields=["role"])
        return user, False

    organisation, _ = Organisation.objects.get_or_create(
        name__iexact=name, made_by_operator=True, defaults={"name": name}
    )
    user = User(email=email, organisation=organisation, role=role or Role.REGISTRANT)
    user.set_password(password)
    user.save()
    EmailAddress.objects.create(user=user, email=email, verified=True, primary=True)
    return user, True


def forget_second_factor(user: User) -> None:
    """Turn off two-factor sign-in, for an account that has lost its phone."""
    Authenticator.objects.filter(user=user).delete()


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
