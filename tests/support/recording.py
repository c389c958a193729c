"""Test replication with one database, by recording a signed log and playing it back.

A test records what ALFA publishes, may tamper with it, and then pulls it as BRAV from a local HTTP
server. A recorded log is a dict that maps each route to its content.
"""

import base64
import hashlib
import json
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from django.test import Client, override_settings

from federation.peers import signing
from federation.peers.messages import request_token
from federation.peers.models import Delta, Peer, Snapshot
from registrations.journal.models import Chain, Entry, Revision, State
from registrations.replication import TYPES


def acting_as(home):
    """Return a context manager in which this process signs with the key in ``home``."""
    return override_settings(TVWS_HOME=home.path, TVWS_CODE=home.identity().code)


def ask(route, *, asker, method="get", to="ALFA", signed_route=None, **extra):
    """Send a signed request to the peer API, from the administrator whose home is ``asker``."""
    with acting_as(asker):
        token = request_token(Peer(code=to), signed_route or route)
    client = Client(headers={"Authorization": f"Bearer {token}"}, enforce_csrf_checks=True)
    return getattr(client, method)(f"/federation/v1/{route}", **extra)


def payload_of(token):
    """Return the payload of a compact JWS, without checking its signature."""
    return json.loads(base64.urlsafe_b64decode(token.split(b".")[1] + b"=="))


def routes_in(head):
    """Return the description of each file that a head lists, by route."""
    snapshot = {f"snapshots/{head['snapshot']['sha256']}": head["snapshot"]}
    return snapshot | {f"deltas/{each['first']}-{each['last']}": each for each in head["deltas"]}


def record_log(asker):
    """Return the head and every file that this administrator now publishes, by route."""
    token = ask("head", asker=asker).content
    files = {route: ask(route, asker=asker).getvalue() for route in routes_in(payload_of(token))}
    return files | {"head": token}


def sign_log_again(log, signer, **changes):
    """Return the log with these changes to its head, signed by the key in the home ``signer``."""
    head = payload_of(log["head"]) | changes
    with acting_as(signer):
        return log | {"head": signing.sign(signing.HEAD, head).encode()}


def with_file(log, signer, route, content):
    """Return the log with one file replaced, and with a signed head that matches the new file."""
    head = payload_of(log["head"])
    routes_in(head)[route].update(sha256=hashlib.sha256(content).hexdigest(), size=len(content))
    # A snapshot's route contains its hash, so the route may have changed.
    files = {
        new: content if old == route else log[old]
        for old, new in zip(log, routes_in(head), strict=False)
    }
    return sign_log_again(log | files, signer, **head)


def delete_replicated_data():
    """Empty the tables of records, journal and peers, so that another administrator can start."""
    for model in (*TYPES.values(), Entry, Chain, Revision, State, Snapshot, Delta, Peer):
        model.objects.all().delete()


@dataclass
class Playback:
    """A local HTTP server that serves a recorded log as its origin would."""

    log: dict = field(default_factory=dict)
    requested: list = field(default_factory=list)
    redirect_to: str = ""
    encodings: dict = field(default_factory=dict)

    def __enter__(self):
        playback = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                route = self.path.removeprefix("/federation/v1/")
                playback.requested.append(route)
                if playback.redirect_to:
                    self.send_response(302)
                else:
                    self.send_response(200 if route in playback.log else 404)
                self.send_header("Location", playback.redirect_to)
                if route in playback.encodings:
                    self.send_header("Content-Encoding", playback.encodings[route])
                self.end_headers()
                self.wfile.write(playback.log.get(route, b""))

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.server.shutdown()
        self.server.server_close()
