"""Starts the host project's processes."""

import contextlib
import http.client
import http.server
import os
import subprocess
import sys
import threading
from urllib.parse import urlsplit

from tests.services import ROOT

HOST = "tests.encryption.keys.host"
ACTORS = [sys.executable, "-m", f"{HOST}.actors"]


def environment(database_url, **more):
    return os.environ | {
        "DJANGO_SETTINGS_MODULE": f"{HOST}.settings",
        "DATABASE_URL": database_url,
        **more,
    }


def act(env, *arguments):
    command = [*ACTORS, *map(str, arguments)]
    done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True, timeout=280)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@contextlib.contextmanager
def breakable(upstream):
    """A relay to a loopback server. It answers 503 while its `down` is set."""

    class Relay(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            request = self.rfile.read(int(self.headers["Content-Length"]))
            status, body = 503, b'{"__type": "KMSInternalException"}'
            if not self.server.down:
                with contextlib.closing(
                    http.client.HTTPConnection(urlsplit(upstream).netloc)
                ) as to:
                    to.request("POST", self.path, request, dict(self.headers))
                    reply = to.getresponse()
                    status, body = reply.status, reply.read()
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server:
        server.down, server.url = False, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
