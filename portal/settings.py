"""Django's settings, read from the home and the environment. docs/operating.md lists them."""

import secrets
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from csp.constants import NONE, SELF
from django.core.exceptions import ImproperlyConfigured

from portal import __version__
from portal.home import Home, Identity

_env = environ.Env()
_home = Home.from_environment()
# The placeholder lets commands that need no home run, such as setup and makemigrations.
_identity = _home.identity() or Identity("NONE", "TVWS Portal", "http://127.0.0.1:8000", "2010")
_address = urlsplit(_identity.url)
_package = Path(__file__).parent


def _url_setting(name: str, *schemes: str) -> str:
    """Return the URL in an environment variable, which may be empty, and check its scheme."""
    url: str = _env.str(name, "")
    if url and url.partition("://")[0] not in schemes:
        raise ImproperlyConfigured(f"{name} must begin with {':// or '.join(schemes)}://.")
    return url


def _days_setting(name: str, default: int) -> int:
    typed: str = _env.str(name, "").strip() or str(default)
    if not (typed.isascii() and typed.isdecimal() and int(typed) <= 365):
        raise ImproperlyConfigured(f"{name} must be a whole number of days, from 0 to 365.")
    return int(typed)


def _static_files_of(package: str) -> Path:
    spec = find_spec(package)
    assert spec
    assert spec.origin
    return Path(spec.origin).parent / "static"


TVWS_VERSION = __version__
TVWS_HOME = _home.path
TVWS_CODE = _identity.code
TVWS_NAME = _identity.name
TVWS_URL = _identity.url
TVWS_EDITION = _identity.edition
TVWS_DEMO = _identity.demo
TVWS_DESIGNATED = _identity.designated
TVWS_MOVED = _identity.moved
# Devices are sent to this URL ahead of a move.
TVWS_NEXT_URL = _url_setting("TVWS_NEXT_URL", "https", "http").rstrip("/")
TVWS_COMMENT_DAYS = _days_setting("TVWS_COMMENT_DAYS", 10)
TVWS_CLAIM_DAYS = _days_setting("TVWS_CLAIM_DAYS", 5)
# Counts of devices' requests are kept in memory for this long. 0 saves each at once.
TVWS_COUNT_SECONDS = 2
TVWS_MAP_TILES = _url_setting("TVWS_MAP_TILES", "https", "http")
# Each source has a URL, "on" for its usual URL, or "" for off. The demo fetches nothing.
TVWS_SOURCES = {
    source: "" if TVWS_DEMO else _env.str(f"TVWS_{source.upper()}_URL", "").strip()
    for source in ("eas", "lms", "uls", "wavedb", "terrain")
}
# A national list of stations need have no transmitter at these sites.
TVWS_SITES_OFF_THE_AIR = [
    name.strip() for name in _env.str("TVWS_SITES_OFF_THE_AIR", "").split(",")
]
# The engine learns of unloaded feeds and peers from this function, which it may not import.
TVWS_SOURCE_GAPS = "federation.peers.gaps.source_gaps"
TVWS_WSDBA_FOLDER = "" if TVWS_DEMO else _env.str("TVWS_WSDBA_FOLDER", "")
TVWS_MAP_CREDIT = _env.str("TVWS_MAP_CREDIT", "")

SECRET_KEY = _home.secret() or secrets.token_urlsafe(50)
DEBUG = False
# Around a move, devices reach us at both addresses.
_urls = filter(None, (TVWS_URL, TVWS_NEXT_URL, _identity.former_url))
ALLOWED_HOSTS = [
    *(urlsplit(url).hostname or "" for url in _urls),
    "127.0.0.1",
    "localhost",
    "[::1]",
]
ROOT_URLCONF = "portal.urls"
TIME_ZONE = "UTC"
USE_I18N = False
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "portal",
    "registrations.organisations",
    "registrations.notices",
    "registrations.journal",
    "registrations.incumbents",
    "registrations.equipment",
    "registrations.filings",
    "registrations.sheets",
    "registrations.proceedings",
    "registrations.claims",
    "registrations.orders",
    "registrations.usage",
    "federation.fcc",
    "federation.peers",
    "federation.wsdba",
    "federation.jobs",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]

MIDDLEWARE = [
    "portal.monitoring.middleware.monitoring_middleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "portal.http.middleware.upload_limit_middleware",
    # Deny by default: a view is open to visitors only if it says so.
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "portal.http.authentication.SecondFactorMiddleware",
    "portal.http.retry_after.retry_after_middleware",
    "portal.http.error_pages.RefusalMiddleware",
]

# Store

# How long a write waits for a lock, on either store, before it fails as "busy".
TVWS_LOCK_TIMEOUT_SECONDS = 60

_database: dict[str, Any]
if _database_url := _url_setting("DATABASE_URL", "postgresql", "postgres"):
    _database = _env.db_url_config(_database_url) | {"CONN_HEALTH_CHECKS": True}
    _database["OPTIONS"] = {"connect_timeout": 5} | _database.get("OPTIONS", {})
else:
    _database = {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": _home.database,
        "OPTIONS": {
            "transaction_mode": "IMMEDIATE",
            "timeout": TVWS_LOCK_TIMEOUT_SECONDS,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; "
            "PRAGMA cache_size=-16000",
        },
    }
DATABASES = {"default": _database | {"CONN_MAX_AGE": 600}}

# Celery's broker and the cache

# Services send tasks through this app, which their package may not import.
TVWS_CELERY_APP = "portal.celery.app"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
CACHES: dict[str, dict[str, Any]]
if _redis_url := _url_setting("REDIS_URL", "redis", "rediss"):
    CELERY_BROKER_URL = _redis_url
    _timeouts = {"socket_connect_timeout": 2, "socket_timeout": 5}
    # A request must not wait for a broker that is down. Workers retry by their own setting.
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "global_keyprefix": f"{_home.redis_prefix()}:",
        "max_retries": 0,
        **_timeouts,
    }
    CACHES = {
        "default": {
            "BACKEND": "django.core.cache.backends.redis.RedisCache",
            "LOCATION": _redis_url,
            "KEY_PREFIX": _home.redis_prefix(),
            "OPTIONS": _timeouts,
        }
    }
else:
    CELERY_BROKER_URL = "filesystem://localhost"
    CELERY_BROKER_TRANSPORT = "portal.server.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {"polling_interval": 0.1}
    CACHES = {"default": {"BACKEND": "portal.server.cache.SQLiteCache", "LOCATION": _home.cache}}

# Mail

if _email_url := _url_setting("EMAIL_URL", "smtp", "smtps", "smtp+tls", "smtp+ssl"):
    globals().update(_env.email_url_config(_email_url))
else:
    EMAIL_BACKEND = "portal.server.mail_backend.HomeFolderBackend"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = _env.str("EMAIL_FROM", f"tvws@{_address.hostname}")

# Accounts

AUTH_USER_MODEL = "organisations.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 10},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "mine"
ACCOUNT_ADAPTER = "portal.http.authentication.AccountAdapter"
ACCOUNT_FORMS = {"signup": "portal.http.authentication.SignupForm"}
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_LOGIN_ON_EMAIL_CONFIRMATION = True
ACCOUNT_CHANGE_EMAIL = True
ACCOUNT_EMAIL_SUBJECT_PREFIX = f"[{TVWS_NAME}] "
MFA_FORMS = {"activate_totp": "portal.http.reauthentication.ActivateTOTPForm"}
MFA_TOTP_ISSUER = TVWS_NAME
# A code that changes while it is being typed still counts.
MFA_TOTP_TOLERANCE = 1
TVWS_RATE_LIMITS = _env.str("TVWS_RATE_LIMITS", "") != "off"
# These are for one address in one minute.
TVWS_SIGN_INS = 60
TVWS_SIGN_UPS = 20
# False turns off all of allauth's limits.
ACCOUNT_RATE_LIMITS = TVWS_RATE_LIMITS and {
    "login": f"{TVWS_SIGN_INS}/m/ip",
    "login_failed": "10/m/ip,5/5m/key",
    "signup": f"{TVWS_SIGN_UPS}/m/ip",
}

# Security

# Cookies ignore the port, so two administrators on one machine would overwrite each other's.
SESSION_COOKIE_NAME = f"tvws_{TVWS_CODE}_session"
CSRF_COOKIE_NAME = f"tvws_{TVWS_CODE}_csrf"
MESSAGE_STORAGE = "django.contrib.messages.storage.session.SessionStorage"
CSRF_TRUSTED_ORIGINS = [TVWS_URL]
DATA_UPLOAD_MAX_MEMORY_SIZE = 1_000_000
# This leaves room for the form of the longest schedule that a registration may have.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 6000
if _address.scheme == "https":
    SESSION_COOKIE_SECURE = True
    CSRF_COOKIE_SECURE = True
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = True
    SECURE_HSTS_INCLUDE_SUBDOMAINS = True
    SECURE_HSTS_PRELOAD = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_SSL_HOST = _address.netloc
    # Probes bypass the proxy. Devices and peers that use plain HTTP are refused, not redirected.
    SECURE_REDIRECT_EXEMPT = [r"^(healthz|readyz|metrics|paws/?)$", r"^(federation|ws)/"]

_tiles = urlsplit(TVWS_MAP_TILES.replace("{s}", "*"))
_tile_origins = [f"{_tiles.scheme}://{_tiles.netloc}"] if _tiles.netloc else []
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "img-src": [SELF, "data:", *_tile_origins],
        "object-src": [NONE],
        "base-uri": [NONE],
        "form-action": [SELF],
        "frame-ancestors": [NONE],
    }
}

# Pages

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # The templates are inside this package in the wheel, and beside it in a checkout.
        "DIRS": [_package / "templates", _package.parent / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.pages.context_processors.site",
            ]
        },
    }
]
FORM_RENDERER = "portal.pages.forms.rendering.Renderer"
STATIC_URL = "/static/"
# These are not installed as apps, because django-leaflet's would need GDAL's system libraries.
STATICFILES_DIRS = [_static_files_of("bootstrap"), _static_files_of("leaflet")]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 3600

# API

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["portal.api.authentication.KeyAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": ["portal.http.problems.BoundedJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "portal.http.problems.api_exception_handler",
    "URL_FORMAT_OVERRIDE": None,
    "UNICODE_JSON": False,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "TVWS Portal API",
    "DESCRIPTION": "Reading needs no account. Writing takes `Authorization: Bearer KEY`.",
    "VERSION": "1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"validatorUrl": None},
    "POSTPROCESSING_HOOKS": ["portal.api.schemas.with_common_problems"],
}

# Logging

_log_level = _env.str("TVWS_LOG_LEVEL", "warning").upper()
if _log_level not in ("INFO", "WARNING", "ERROR"):
    raise ImproperlyConfigured("TVWS_LOG_LEVEL must be info, warning or error.")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"class": "portal.server.logs.JsonFormatter"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {
        "handlers": ["console"],
        # Libraries never log below WARNING.
        "level": "WARNING" if _log_level == "INFO" else _log_level,
    },
    "loggers": {"django.request": {"level": "ERROR"}, "portal": {"level": _log_level}},
}
