"""Accounts, the organisations that they belong to, their API keys, and invitations."""

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.utils import timezone
from django.utils.crypto import salted_hmac


class Role(models.TextChoices):
    REGISTRANT = "registrant"
    ADMINISTRATOR = "administrator"
    COMMISSION = "commission"


class Organisation(models.Model):
    """A team of accounts. Registrations belong to an organisation, not to an account."""

    # Names are not unique. Anyone can sign up under any name, so a name gives no access.
    name = models.CharField(max_length=200)
    # True if `tvws adduser` created it. That command adds new accounts only to these.
    made_by_operator = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.name


class UserManager(BaseUserManager["User"]):
    pass


class User(AbstractBaseUser):
    """An account. It signs in by e-mail address, and belongs to exactly one organisation."""

    email = models.EmailField(unique=True)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="members")
    role = models.CharField(max_length=20, choices=Role, default=Role.REGISTRANT)
    # A manager may invite and remove colleagues, and transfer registrations.
    manages = models.BooleanField(default=True)
    is_active = models.BooleanField(default=True)
    date_joined = models.DateTimeField(default=timezone.now)
    # Raising this number signs the account out everywhere.
    session_version = models.PositiveIntegerField(default=0, db_default=0)

    objects = UserManager()

    USERNAME_FIELD = "email"

    def get_session_auth_hash(self) -> str:
        """Return the value that Django keeps in a session. A change to it ends the session."""
        password_hash = super().get_session_auth_hash()
        if not self.session_version:
            # Sessions that were opened under release 0.1.0 hold Django's own value.
            return password_hash
        value = f"{password_hash}:{self.session_version}"
        return salted_hmac("tvws.session_version", value, algorithm="sha256").hexdigest()

    @property
    def is_administrator(self) -> bool:
        return self.role == Role.ADMINISTRATOR

    @property
    def is_commission(self) -> bool:
        return self.role == Role.COMMISSION

    @property
    def is_staff(self) -> bool:
        return self.role in (Role.ADMINISTRATOR, Role.COMMISSION)


class ApiKey(models.Model):
    """A bearer token that acts as the account that made it. Only its hash is stored."""

    user = models.ForeignKey(User, models.CASCADE, related_name="api_keys")
    label = models.CharField(max_length=100)
    # The key's first characters, which tell keys apart on a page.
    prefix = models.CharField(max_length=12)
    sha256 = models.CharField(max_length=64, unique=True)
    created = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.prefix}…"


class Invitation(models.Model):
    """An invitation to join an organisation.

    It needs no secret token, because only an account that has confirmed the address can see it.
    """

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="invitations")
    email = models.EmailField(db_index=True)
    manages = models.BooleanField()
    invited_by = models.EmailField()
    created = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.email} to {self.organisation}"
