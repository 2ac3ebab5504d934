"""`wsa compare`."""

from typing import Annotated, Any, cast

import polars as pl
import typer

from wsa_assets._cli.arguments import (
    Country,
    File,
    Output,
    TransformName,
    with_reading_options,
)
from wsa_assets._cli.files import check_output
from wsa_assets._cli.output import emit, say, warn
from wsa_core import WsaError
from wsa_core._engine import METHODS, Series, as_days, as_floats, lay_out, listing, suggestion
from wsa_core._reading import ReadOptions, read_file


@with_reading_options
def compare(
    file: File,
    series: Annotated[
        str | None, typer.Option("--series", help="The series, if the file has several.")
    ] = None,
    methods: Annotated[
        list[str] | None, typer.Option("--method", help="Only this method. Repeat for several.")
    ] = None,
    transform: TransformName = "auto",
    country: Country = None,
    output: Output = None,
    *,
    hints: ReadOptions,
) -> None:
    """Run every method on one series: residual seasonality, smoothness, revisions and time."""
    from wsa_core._engine import make_spec
    from wsa_core._panel import compare_methods, countries_of

    check_output(file, output)
    reading = read_file(file, hints)
    warn(reading.warnings)
    chosen = _one_series(reading.frame, series)
    country = countries_of(reading.keys, hints.country_column).get(chosen.name, country)
    specs = [
        make_spec(method=name, transform=cast(Any, transform), country=country)
        for name in dict.fromkeys(methods or METHODS)
    ]
    comparison = compare_methods(chosen, specs, lambda name: say(f"Running {name}..."))
    warn(comparison.messages)
    unit = "percent" if comparison.log else "the units of the series"
    say(f"Smoothness and revision are in {unit}; lower is better.")
    emit(comparison.table, output)


def _one_series(data: pl.DataFrame, name: str | None) -> Series:
    names = data["series"].unique(maintain_order=True).to_list()
    if name is None and len(names) > 1:
        raise WsaError(f"The file has several series: {listing(names)}. Choose one with --series.")
    if name is not None and name not in names:
        raise WsaError(f"The file has no series {name!r}. {suggestion(name, names)}")
    rows = data.filter(series=name or names[0])
    days, values = as_days(rows["date"]), as_floats(rows["value"], "values")
    return lay_out(rows["series"][0], days, values).trimmed()
