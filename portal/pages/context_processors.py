"""The context processor that gives every template this administrator's settings, as `portal`."""

from typing import Any

from django.conf import settings
from django.http import HttpRequest

from registrations.incumbents.selectors import edition
from registrations.journal.selectors import is_in_service


def site(request: HttpRequest) -> dict[str, Any]:
    return {
        "portal": {
            "code": settings.TVWS_CODE,
            "name": settings.TVWS_NAME,
            "url": settings.TVWS_URL,
            "demo": settings.TVWS_DEMO,
            "edition": edition(),
            # The template calls this, so a fragment without the banner makes no query.
            "in_service": is_in_service,
            "comment_days": settings.TVWS_COMMENT_DAYS,
            "claim_days": settings.TVWS_CLAIM_DAYS,
            "tiles": settings.TVWS_MAP_TILES,
            "tiles_credit": settings.TVWS_MAP_CREDIT,
        }
    }
