"""Running the viewer on the loopback address."""

import os
import socket
from collections.abc import Callable

import uvicorn

from wsa_assets._settings import Settings
from wsa_assets._viewer.app import Viewer
from wsa_core import WsaError

_LOOPBACK = "127.0.0.1"


def serve(settings: Settings, port: int, drafts: bool, on_ready: Callable[[str], None]) -> None:
    """Serve a panel's store until interrupted. `on_ready` gets the address once it is open."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise WsaError(
            f"Port {port} cannot be opened: {os.strerror(error.errno or 0)}. Give another with "
            "--port, or --port 0 for any that is free."
        ) from None
    viewer = Viewer(settings, drafts)
    config = uvicorn.Config(
        viewer.application(), log_level="warning", lifespan="off", timeout_graceful_shutdown=1
    )
    try:
        with listener:
            on_ready(f"http://{_LOOPBACK}:{listener.getsockname()[1]}/")
            uvicorn.Server(config).run([listener])
    finally:
        viewer.close()
