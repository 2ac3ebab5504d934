"""`wsa serve`."""

import signal
import threading
import webbrowser
from contextlib import suppress
from typing import Annotated

import typer

from wsa_assets._cli.arguments import SETTINGS, SettingsFile
from wsa_assets._cli.output import say


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")] = 8052,
    open_browser: Annotated[bool, typer.Option("--open", help="Open it in your browser.")] = False,
    drafts: Annotated[
        bool, typer.Option("--drafts", help="Show a draft, a proposal and what is under embargo.")
    ] = False,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Show the store in a browser: read-only pages, for this machine alone."""
    from wsa_assets._settings import load_settings
    from wsa_assets._viewer import server

    def on_ready(address: str) -> None:
        say(f"Serving {address} until you press Ctrl-C.")
        if drafts:
            say("Anyone who can log in to this machine can now see the unpublished figures.")
        if open_browser:  # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    # Ctrl-C is how it is meant to end, so that is not told as an interruption.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        server.serve(load_settings(settings), port, drafts, on_ready)
