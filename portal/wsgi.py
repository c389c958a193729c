import io
import os
import time
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from typing import Any

from django.core.wsgi import get_wsgi_application

from portal.server.fast_lane import ARRIVED, FastLane

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
_django = get_wsgi_application()
_MOST_BYTES = import_module("portal.http.size_limits").MAX_UPLOAD_BYTES
_LOOK_UPS = ("/paws", "/api/v1/channels/")
_SHORT_BODY_DIGITS = 5
_fast_lane = FastLane()


def application(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
    # Django reads a body that comes in chunks as empty, and some radios send theirs so.
    if "HTTP_TRANSFER_ENCODING" in environ and not environ.get("CONTENT_LENGTH"):
        body = environ["wsgi.input"].read(_MOST_BYTES + 1)
        environ |= {"wsgi.input": io.BytesIO(body), "CONTENT_LENGTH": str(len(body))}
    if environ["PATH_INFO"] not in _LOOK_UPS:
        return _django(environ, start_response)
    # Read here, so that a slow sender holds up no other device.
    length = environ.get("CONTENT_LENGTH", "")
    if length.isdecimal() and len(length) <= _SHORT_BODY_DIGITS:
        environ["wsgi.input"] = io.BytesIO(environ["wsgi.input"].read(int(length)))
        environ[ARRIVED] = time.monotonic()
    return _fast_lane.run(partial(_django, environ, start_response))
