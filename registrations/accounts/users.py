"""Accounts and keys. They never enter the journal, which is published."""

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from registrations.core.errors import InvalidError
from registrations.journal import services as journal
from registrations.journal.versions import forget_credentials
from registrations.organisations.models import Organisation, Role, User


def create_organisation(name: str) -> Organisation:
    """A sign-up always gets an organisation of its own, whatever it is called."""
    return Organisation.objects.create(name=name)


@journal.locked()
def add_user(
    email: str, *, organisation_name: str, role: Role | None, password: str
) -> tuple[User, bool]:
    """A confirmed account, on the operator's word. Says whether it is new."""
    email, name = email.strip().lower(), " ".join(organisation_name.split())
    try:
        validate_email(email)
        Organisation(name=name).full_clean()
    except ValidationError as error:
        what = "The organization's name" if hasattr(error, "error_dict") else f"“{email}”"
        raise InvalidError(f"{what} cannot be used. {' '.join(error.messages)}") from None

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
    """For a lost phone, on the operator's word."""
    Authenticator.objects.filter(user=user).delete()
