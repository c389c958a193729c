"""Authenticates API requests by the key in the Authorization header."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request

from registrations.organisations.models import Scope, User
from registrations.organisations.permissions import KeyExpiredError, require_scope
from registrations.organisations.selectors import find_key
from registrations.usage.services import mark_key_used


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, None] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if not scheme:
            return None
        key = find_key(secret.strip()) if scheme.lower() == "bearer" else None
        if key is None:
            raise AuthenticationFailed(
                "This key is not known here, or has been revoked. "
                "Send one from this administrator, as “Authorization: Bearer KEY”."
            )
        try:
            require_scope(key, Scope.READ if request.method in SAFE_METHODS else Scope.FULL)
        except KeyExpiredError as error:
            raise AuthenticationFailed(str(error), code="expired") from None
        mark_key_used(key)
        return key.principal, None

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class KeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    """Describes `KeyAuthentication` in the OpenAPI schema. Defining the class registers it."""

    target_class = KeyAuthentication
    name = "apiKey"

    def get_security_definition(self, auto_schema: Any) -> dict[str, Any]:
        return {"type": "http", "scheme": "bearer"}
