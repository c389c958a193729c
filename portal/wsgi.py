"""The WSGI application that granian serves."""

import io
import os
import time
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from typing import Any

from django.core.wsgi import get_wsgi_application

from portal.server.fast_lane import ARRIVED, FastLane
from portal.server.request_bodies import with_whole_bodies

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
_django = get_wsgi_application()
# `size_limits` can be imported only after Django is set up.
_MAX_BODY_BYTES = import_module("portal.http.size_limits").MAX_UPLOAD_BYTES
_LOOK_UPS = ("/paws", "/paws/", "/api/v1/channels/")
_SHORT_BODY_DIGITS = 5
_fast_lane = FastLane()


def _route(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
    """Run channel look-ups in the fast lane, and every other request on its own thread."""
    if environ["PATH_INFO"] not in _LOOK_UPS:
        return _django(environ, start_response)
    # A short body is read before it enters the lane, so that a slow sender delays no other device.
    length = environ.get("CONTENT_LENGTH", "")
    if length.isdecimal() and len(length) <= _SHORT_BODY_DIGITS:
        environ["wsgi.input"] = io.BytesIO(environ["wsgi.input"].read(int(length)))
        environ[ARRIVED] = time.monotonic()
    return _fast_lane.run(partial(_django, environ, start_response))


application = with_whole_bodies(_route, max_bytes=_MAX_BODY_BYTES)
