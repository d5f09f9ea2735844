"""Serving the app to this computer alone."""

import os
import socket
import webbrowser
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from tagback.app.guard import HOST, Guard
from tagback.app.page import create_app
from tagback.errors import InputError
from tagback.files import reason

MOST_MESSAGE_BYTES = 1_000_000  # files come by another way


def serve(port: int, announce: Callable[[str], None], *, browser: bool) -> None:
    """Serve the app until Ctrl-C. Port 0 is any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else reason(error)
        raise InputError(f"--port {port}: cannot be used ({cause}). Choose another, or leave it out.") from error
    with listener, suppress(KeyboardInterrupt):
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            Guard(create_app(), port),
            log_level="warning",
            proxy_headers=False,
            ws_max_size=MOST_MESSAGE_BYTES,
            ws_ping_interval=None,  # a ping that waits behind a large file would end the session
            timeout_graceful_shutdown=2,
        )
        address = f"http://{HOST}:{port}/"
        announce(address)
        if browser:
            webbrowser.open(address)
        uvicorn.Server(config).run([listener])
