"""The arguments that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import typer

from wsa_assets._cli.output import say, warn
from wsa_core._engine import METHODS
from wsa_core._reading import ReadOptions

if TYPE_CHECKING:
    from wsa_assets._settings import Settings
    from wsa_assets._stages.refresh import Refresh
    from wsa_assets._store import Store

SETTINGS = Path("wsa.toml")

File = Annotated[Path, typer.Argument(help="A file of weekly or daily data: CSV, Excel, JSON, ...")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write to this .csv, .parquet or .xlsx file.")
]
MethodName = Annotated[str, typer.Option("--method", help=f"One of {', '.join(METHODS)}.")]
TransformName = Annotated[str, typer.Option("--transform", help="auto, none or log.")]
Country = Annotated[
    str | None, typer.Option("--country", help="Adjust for the holidays of US, US-CA, DE, ...")
]
SettingsFile = Annotated[Path, typer.Option("--settings", help="The panel's settings file.")]
SeriesName = Annotated[str | None, typer.Option("--series", help="Only this series.")]
Draft = Annotated[bool, typer.Option("--draft", help="The draft that is held instead.")]
AsOf = Annotated[
    str | None,
    typer.Option("--as-of", help="A vintage's number, or a day or time (UTC); else the latest."),
]


def open_store(settings_file: Path) -> "Store":
    """Return the store of the panel that a settings file describes."""
    from wsa_assets._settings import load_settings
    from wsa_assets._store import Store

    return Store._of(load_settings(settings_file))


@contextmanager
def writing(settings: "Settings", **options: Any) -> Iterator["Refresh"]:
    """Be a store's only writer, and at the end say what became of the store's files."""
    from wsa_assets._stages.refresh import Refresh

    with Refresh(settings, on_wait=say, **options) as run:
        try:
            yield run
        finally:
            warn(run.store_notices())


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each of the reader's hints, and pass them on as `hints`."""
    signature = inspect.signature(command)
    declared = [parameter for name, parameter in signature.parameters.items() if name != "hints"]
    # An option that the command has itself, as it may have the country, serves both.
    shared = {parameter.name for parameter in declared}
    hints = dataclasses.fields(ReadOptions)

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        given = {hint.name: arguments[hint.name] for hint in hints if arguments[hint.name] != []}
        kept = {name: value for name, value in arguments.items() if name in shared}
        command(**kept, hints=ReadOptions(**given))

    parameters = declared + [_option(hint) for hint in hints if hint.name not in shared]
    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapped


def _option(hint: "dataclasses.Field[Any]") -> inspect.Parameter:
    kind = get_args(hint.type)[0]
    text = hint.metadata["help"]
    metavar = None
    if get_origin(kind) is Literal:
        metavar = "|".join(get_args(kind))
        kind = str
    elif get_origin(kind) is tuple:
        text += " Repeat for several."
        kind = list[str]
    annotation = Annotated[kind | None, typer.Option(help=text, metavar=metavar)]  # type: ignore[valid-type]
    return inspect.Parameter(
        hint.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
