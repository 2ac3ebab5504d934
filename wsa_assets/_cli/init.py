"""`wsa init`."""

from pathlib import Path
from typing import Annotated

import typer

from wsa_assets._cli.arguments import (
    SETTINGS,
    Country,
    File,
    MethodName,
    TransformName,
    with_reading_options,
)
from wsa_assets._cli.output import say, warn
from wsa_core import WsaError
from wsa_core._reading import ReadOptions, read_file


@with_reading_options
def init(
    file: File,
    method: MethodName = "auto",
    transform: TransformName = "auto",
    country: Country = None,
    policy: Annotated[str, typer.Option(help="concurrent, partial or projected.")] = "concurrent",
    *,
    hints: ReadOptions,
) -> None:
    """Write a commented wsa.toml for a file, in this folder."""
    from wsa_assets._settings.starter import DAGSTER_FILES, starter_text

    if SETTINGS.exists():
        raise WsaError(f"There is already a {SETTINGS} here. Edit it, or move it away first.")
    reading = read_file(file, hints)
    for note in reading.notes:
        say(note)
    warn(reading.warnings)
    choices = {"method": method, "transform": transform, "country": country, "policy": policy}
    SETTINGS.write_text(starter_text(file, reading, choices), encoding="utf-8")
    written = [name for name in DAGSTER_FILES if not Path(name).exists()]
    for name in written:
        Path(name).write_text(DAGSTER_FILES[name], encoding="utf-8")
    say(f"Wrote {', '.join([str(SETTINGS), *written])}. Next: wsa refresh")
