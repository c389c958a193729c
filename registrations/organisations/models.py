from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.utils import timezone


class Role(models.TextChoices):
    REGISTRANT = "registrant"
    ADMINISTRATOR = "administrator"
    COMMISSION = "commission"


class Organisation(models.Model):
    # Not unique: anyone can sign up under any name, so a name never gives access to anything.
    name = models.CharField(max_length=200)
    made_by_operator = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.name


class UserManager(BaseUserManager["User"]):
    pass


class User(AbstractBaseUser):
    email = models.EmailField(unique=True)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="members")
    role = models.CharField(max_length=20, choices=Role, default=Role.REGISTRANT)
    # Whether it may invite and remove colleagues, and hand records over.
    manages = models.BooleanField(default=True)
    is_active = models.BooleanField(default=True)
    date_joined = models.DateTimeField(default=timezone.now)

    objects = UserManager()

    USERNAME_FIELD = "email"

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
    """Acts as the account that made it. Only its hash is kept."""

    user = models.ForeignKey(User, models.CASCADE, related_name="api_keys")
    label = models.CharField(max_length=100)
    # Enough to tell keys apart on a page.
    prefix = models.CharField(max_length=12)
    sha256 = models.CharField(max_length=64, unique=True)
    created = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.prefix}…"


class Invitation(models.Model):
    """It needs no secret: only an account that has confirmed this address is shown it."""

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="invitations")
    email = models.EmailField(db_index=True)
    manages = models.BooleanField()
    invited_by = models.EmailField()
    created = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.email} to {self.organisation}"
