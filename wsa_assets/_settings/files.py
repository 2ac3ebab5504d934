"""The small tables that settings name, such as benchmarks and labels."""

import re
from pathlib import Path

import polars as pl

from wsa_core import WsaError


def read_small_table(path: Path, setting: str) -> pl.DataFrame:
    """Read a CSV, Parquet or xlsx file whose first row has the names. Only Parquet has types."""
    try:
        content = path.read_bytes()
        if path.suffix.lower() == ".parquet":
            return pl.read_parquet(content)
        if path.suffix.lower() == ".xlsx":
            return _first_sheet(content)
        return _text_table(content)
    except OSError as error:
        raise WsaError(f"{setting}: {path} cannot be opened: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise WsaError(
            f"{setting}: {path.name} is not in UTF-8. Save it in that encoding."
        ) from None
    except (WsaError, pl.exceptions.PolarsError) as error:
        raise WsaError(f"{setting}: {path.name}: {str(error).splitlines()[0]}") from None


def _text_table(content: bytes) -> pl.DataFrame:
    text = re.sub(r"\r\n?", "\n", content.decode("utf-8-sig"))
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    try:
        table = pl.read_csv(text.encode(), infer_schema=False, separator=separator)
    except pl.exceptions.ComputeError:
        raise WsaError(
            "a row has more cells than the first. Start with the names of the columns, and put "
            f"quotation marks around any text that has {separator!r} in it."
        ) from None
    # A separator at the end of each line makes a column with no name and no cells.
    return table.drop(column.name for column in table if not (column.name or column.count()))


def _first_sheet(content: bytes) -> pl.DataFrame:
    import fastexcel

    try:
        return fastexcel.read_excel(content).load_sheet(0, dtypes="string").to_polars()
    except fastexcel.FastExcelError:
        raise WsaError("it is no workbook, or is damaged. Save it again.") from None
