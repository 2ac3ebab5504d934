"""The arguments of `wsa movereg`."""

from pathlib import Path
from typing import Annotated

import typer

from wsa_assets._cli.arguments import Output


def movereg(
    control: Annotated[Path, typer.Argument(help="MoveReg's CONTROL.TXT.")],
    data: Annotated[Path, typer.Argument(help="MoveReg's DATA.TXT.")],
    outliers: Annotated[
        Path | None, typer.Option(help="An OUTLIERS.TXT, to replace the control file's outliers.")
    ] = None,
    holidays: Annotated[
        Path | None, typer.Option(help="A HOLIDAYS.TXT, to replace the control file's patterns.")
    ] = None,
    transform: Annotated[str, typer.Option(help="log, as in the original, or none.")] = "log",
    anova: Annotated[
        Path | None,
        typer.Option(
            help="Write the ANOVA table to this .csv, .parquet or .xlsx file; "
            "or it and all other tests to this .out or .txt file."
        ),
    ] = None,
    convert: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Write the set-up there as wsa.toml and CSV, for wsa refresh."
        ),
    ] = None,
    output: Output = None,
) -> None:
    """Run the BLS program MoveReg's own input files, or convert them to wsa.toml."""
    from wsa_assets._cli.movereg_run import run_setup

    run_setup(
        control,
        data,
        outliers=outliers,
        holidays=holidays,
        transform=transform,
        anova=anova,
        convert=convert,
        output=output,
    )
