"""The console as a service of the daemon: its socket, TLS and server."""

from __future__ import annotations

import asyncio
import errno
import logging
import os
import socket
import ssl
import threading
import time
from weakref import WeakKeyDictionary

import uvicorn

from monitor.config import Config
from monitor.config.web import Tls, WebSettings, is_loopback
from monitor.store import Store
from monitor.store.runtime import Runtime
from monitor.web.access import Access
from monitor.web.app import App
from monitor.web.sessions import Sessions

log = logging.getLogger(__name__)

_PART = "console"
_RETRY_S = 2.0
_MOST_CONNECTIONS = 200

# A reload builds a new Console on the same runtime, and should not sign out the control room.
_access: WeakKeyDictionary[Runtime, Access] = WeakKeyDictionary()


class _CannotServe(Exception):
    pass


class Console:
    def __init__(self, config: Config, store: Store, runtime: Runtime) -> None:
        self._config, self._store, self._runtime = config, store, runtime

    def run(self, stop: threading.Event) -> None:
        """Serve until stopped. A taken port or a bad certificate is a fault to report and try again, not an end."""
        settings = self._config.web
        while settings.enabled and not stop.is_set():
            try:
                tls = _tls_context(settings.tls) if settings.tls else None
                listener = _listen(settings)
            except _CannotServe as why:
                self._runtime.fault(_PART, f"{why} Collecting and alarms carry on without the console.")
                stop.wait(_RETRY_S)
                continue
            with listener:
                self._serve(listener, tls, stop)

    def _serve(self, listener: socket.socket, tls: ssl.SSLContext | None, stop: threading.Event) -> None:
        settings = self._config.web
        sessions = Sessions(self._config.data_dir / f"console-sessions-{settings.port}.json", time.time)
        access = _access[self._runtime] = Access(settings, earlier=_access.get(self._runtime), sessions=sessions)
        app = App(self._config, self._store, self._runtime, access)
        options = uvicorn.Config(
            app,
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",  # it warns of every malformed request, which would let anyone fill the log
            access_log=False,
            server_header=False,
            proxy_headers=bool(settings.proxies),
            forwarded_allow_ips=list(settings.proxies),
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=3,
        )
        options.load()
        options.ssl = tls
        self._runtime.recovered(_PART)
        log.info("The console is at %s", settings.url.replace(":0/", f":{listener.getsockname()[1]}/"))
        if not (tls or settings.proxies or is_loopback(settings.host)):
            log.warning("The console's passwords cross the network unencrypted. Set web.tls, or use a proxy with TLS.")
        try:
            asyncio.run(_Server(options, stop).serve([listener]))
        finally:
            app.close()


class _Server(uvicorn.Server):
    def __init__(self, options: uvicorn.Config, stop: threading.Event) -> None:
        super().__init__(options)
        self._stop = stop

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._stop.is_set()


def _listen(settings: WebSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        why = os.strerror(error.errno) if error.errno and error.errno > 0 else "there is no such host"
        fix = "Change web.listen."
        if error.errno == errno.EADDRINUSE:
            why, fix = "the port is already in use", "Stop the program that has it, or change web.listen."
        raise _CannotServe(f"The console cannot listen on {settings.listen}: {why.lower()}. {fix}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else each reply waits for a delayed ACK
    return listener


def _tls_context(tls: Tls) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    files = " and ".join(str(file) for file in (tls.certificate, tls.key) if file)
    try:
        context.load_cert_chain(tls.certificate, tls.key, password="")  # with None, OpenSSL would prompt for one
    except ssl.SSLError as error:
        raise _CannotServe(
            f"The console cannot use {files} for TLS. Give a PEM certificate and its own key, without a passphrase."
        ) from error
    except OSError as error:
        raise _CannotServe(f"The console cannot read {files}: {error.strerror}. Correct web.tls.") from error
    return context
