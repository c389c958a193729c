"""Authenticates API requests by the key in the Authorization header."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from registrations.organisations.models import User
from registrations.organisations.selectors import user_with_key


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, None] | None:
        scheme, _, key = request.headers.get("Authorization", "").partition(" ")
        if not scheme:
            return None
        user = user_with_key(key.strip()) if scheme.lower() == "bearer" else None
        if user is None:
            raise AuthenticationFailed(
                "This key is not known here, or has been revoked. "
                "Send one from this administrator, as “Authorization: Bearer KEY”."
            )
        return user, None

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class KeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    """Describes `KeyAuthentication` in the OpenAPI schema. Defining the class registers it."""

    target_class = KeyAuthentication
    name = "apiKey"

    def get_security_definition(self, auto_schema: Any) -> dict[str, Any]:
        return {"type": "http", "scheme": "bearer"}
