"""A local stand-in for the FCC's download servers, which can be told to fail."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

PAGE = b"<html><body>Access Denied</body></html>"
MODIFIED = "Mon, 04 Jan 2027 06:00:00 GMT"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requested.append(self.path)
        body = server.files.get(urlsplit(self.path).path)
        etag = f'"{hashlib.sha256(body or b"").hexdigest()}"'
        fault = server.faults.pop(0) if server.faults else None
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.starts.append(start)
        match fault:
            case "cut after 100" | None if start and self.headers["If-Range"] == etag:
                rest = body[start:]
                part = {"Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}", "ETag": etag}
                self.reply(206, rest[:100] if fault else rest, part | {"Content-Length": len(rest)})
            case "cut after 100":
                self.reply(200, body[:100], {"Content-Length": len(body), "ETag": etag})
            case "stall":
                self.reply(200, body[:10], {"Content-Length": len(body)})
                server.closing.wait(30)
            case "cut":
                self.reply(200, body[:-10], {"Content-Length": len(body)})
            case "cut, with no length":
                self.reply(200, body[:-10])
            case "page":
                self.reply(200, PAGE)
            case 204:
                self.reply(204, b"")
            case int(status):
                self.reply(status, PAGE)
            case _ if body is None:
                self.reply(404, PAGE)
            case _ if self.headers["If-None-Match"] == etag:
                self.reply(304, b"")
            case _ if self.headers["If-Modified-Since"] == MODIFIED:
                self.reply(304, b"")
            case _:
                server.sent += 1
                validators = {"ETag": etag, "Last-Modified": MODIFIED}
                self.reply(200, body, {name: validators[name] for name in server.validators})

    def reply(self, status, body, headers=()):
        self.send_response(status)
        for name, value in dict(headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class FccServer(ThreadingHTTPServer):
    """The server, which runs in a thread until its ``with`` block ends."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        # A test sets these: the content at each path, how each of the next requests should fail
        # (see `Handler.do_GET`), and which of ETag and Last-Modified the replies carry.
        self.files = {}
        self.faults = []
        self.validators = ["ETag"]
        # A test reads these: the paths that were requested, the byte at which each request asked
        # to start, and how many whole files were sent.
        self.requested = []
        self.starts = []
        self.sent = 0
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()
