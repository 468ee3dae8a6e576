"""A real SMTP server and a scriptable HTTP server on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from collections import namedtuple
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from aiosmtpd.controller import Controller

from tests.support.peers import free_port

Request = namedtuple("Request", "method path query headers body status")


class Webhook:
    """`answer(request)` gives a status, or (status, body, headers). It may block, to play a hanging server."""

    def __init__(self, answer=lambda request: 200, port=0, tls=None):
        self.answer, self.requests = answer, []
        self.closing = threading.Event()
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                address = urlsplit(self.path)
                body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                request = Request(self.command, address.path, dict(parse_qsl(address.query)), self.headers, body, None)
                reply = hook.answer(request)
                status, text, headers = (reply, "", {}) if isinstance(reply, int) else reply
                hook.requests.append(request._replace(status=status))
                self.send_response(status)
                for name, value in {"Content-Length": len(text.encode()), **headers}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(text.encode())

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
        self._server.handle_error = lambda *_: None  # a client that gave up
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.address = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self.url = f"json://127.0.0.1:{self.port}/hook"

    @property
    def pages(self):
        """The JSON of each request that was accepted."""
        return [json.loads(request.body) for request in self.requests if request.status == 200]

    @property
    def titles(self):
        return [page["title"] for page in self.pages]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


class Mailbox:
    """`refusals` holds the server's reply by address; `received`, each recipient with its subject."""

    def __init__(self):
        self.refusals, self.received = {}, []
        self.messages, port = [], free_port()
        self._controller = Controller(self, "127.0.0.1", port, server_hostname="localhost", ready_timeout=60)
        self.url = f"mailto://127.0.0.1:{port}?from=wetwell@example.org&to=operator@example.org"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        self.received += [(address, self.messages[-1]["Subject"]) for address in envelope.rcpt_tos]
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()
