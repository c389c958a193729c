"""Accounts and their organisations, with API keys, invitations and proofs of call signs."""

from functools import cached_property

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
    # Disabling an organisation stops its accounts and keys. Its registrations stay in force.
    disabled = models.BooleanField(default=False, db_default=False)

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
    # Django reads this. It is False if either the account or its organisation is disabled.
    is_active = models.BooleanField(default=True)
    disabled = models.BooleanField(default=False, db_default=False)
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


class Scope(models.TextChoices):
    """What an API key may be used for."""

    FULL = "full", "Full: the API and PAWS, as your account"
    DEVICES = "devices", "Devices: PAWS only, for your organization’s radios"
    READ = "read", "Read: what your account may see in the API, and no changes"
    METRICS = "metrics", "Metrics: /metrics only"


class ApiKey(models.Model):
    """A bearer token. Only its hash is stored.

    A `devices` key acts for its organisation. Any other acts as the account that made it.
    """

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="api_keys")
    # The account that made it. It is None for a `devices` key whose maker has left.
    user = models.ForeignKey(User, models.SET_NULL, null=True, related_name="api_keys")
    scope = models.CharField(max_length=10, choices=Scope, default=Scope.FULL)
    label = models.CharField(max_length=100)
    # The key's first characters, which tell keys apart on a page.
    prefix = models.CharField(max_length=12)
    sha256 = models.CharField(max_length=64, unique=True)
    created = models.DateTimeField(default=timezone.now)
    expires = models.DateTimeField(null=True)
    last_used = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.prefix}…"

    @property
    def has_expired(self) -> bool:
        return self.expires is not None and self.expires <= timezone.now()

    @cached_property
    def principal(self) -> User:
        """The account that the key acts as. For a `devices` key it is a stand-in, never saved."""
        if self.user and self.scope != Scope.DEVICES:
            return self.user
        return User(email=f"the devices key {self}", organisation_id=self.organisation_id)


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


class JoinRequest(models.Model):
    """An account's request to join an organisation, which waits for one of its managers."""

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="join_requests")
    user = models.ForeignKey(User, models.CASCADE, related_name="join_requests")
    created = models.DateTimeField(default=timezone.now)
    # A declined request is kept, so that its maker sees the answer and cannot ask again.
    declined = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organisation", "user"], name="asks_once")]

    def __str__(self) -> str:
        return f"{self.user} to {self.organisation}"


class ProofStatus(models.TextChoices):
    PENDING = "pending"
    PROVED = "proved"
    REFUSED = "refused"


class CallSignProof(models.Model):
    """An organisation's claim to hold a call sign, and whether it has been proved."""

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="call_signs")
    call_sign = models.CharField(max_length=30)
    # The value of `call_sign_family`, which registrations are matched by.
    family = models.CharField(max_length=30, db_index=True)
    status = models.CharField(max_length=10, choices=ProofStatus, default=ProofStatus.PENDING)
    asked = models.DateTimeField(default=timezone.now)
    evidence = models.TextField(blank=True)
    # The licensee's address in ULS, if a link was mailed to it.
    mailed_to = models.CharField(max_length=254, blank=True)
    # Whether the FCC's data has listed the call sign. If so, the proof ends with the licence.
    was_listed = models.BooleanField(default=False)
    # Why it was proved or refused. The organisation sees this.
    reason = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["call_sign", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["organisation", "call_sign"], name="one_proof_of_each")
        ]

    def __str__(self) -> str:
        return f"{self.call_sign} for {self.organisation}"

    @property
    def explanation(self) -> str:
        """Say what the request waits for, or why it was decided as it was."""
        if self.status != ProofStatus.PENDING:
            return self.reason
        if not self.mailed_to:
            return "The FCC's data has no e-mail address for it, so the administrator decides."
        mailbox, _, domain = self.mailed_to.rpartition("@")
        return f"A link was mailed to the licensee's address in ULS, {mailbox[:1]}…@{domain}."
