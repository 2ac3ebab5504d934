"""The name of each series."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from wsa_core._arrays import Bools
from wsa_core._errors import WsaError
from wsa_core._reading.findings import Findings
from wsa_core._reading.limits import MAX_ROWS, require_at_most
from wsa_core._reading.table import Codes, Table
from wsa_core._reading.wording import quote, quoted
from wsa_core._writing.tables import FORMULA_START

BLANK = "(blank)"


def name_series(
    table: Table, keys: Sequence[str], columns: Sequence[str], has_values: Bools, findings: Findings
) -> tuple[Codes, pl.Series]:
    """Each row's key, and a name for every key and value column, the column varying faster."""
    suffixes = _unguarded(pl.Series(columns, dtype=pl.String), table)
    if not keys:
        return np.zeros(table.frame.height, np.int32), _distinct(suffixes, findings)
    codes, parts = table.combined(keys)
    cells = pl.DataFrame({str(at): _unguarded(part, table) for at, part in enumerate(parts)})
    names = cells.select(
        pl.concat_str(pl.all().replace("", None), separator=", ", ignore_nulls=True)
    ).to_series()
    if (blank := (names == "").to_numpy()).any():
        nameless = blank[codes] & has_values
        first = table.where(int(nameless.argmax()))
        if 2 * nameless.sum() >= max(np.median(np.bincount(codes)), 8):
            findings.warn(
                f"The rows that are blank in {quoted(keys)}, first {first}, "
                f"were taken as a series of their own, {BLANK!r}."
            )
            names, blank = names.replace("", BLANK), np.zeros_like(blank)
        elif nameless.any():
            raise WsaError(
                f"There is a value but no series name in {quoted(keys)} on "
                f"{first}. Fill it in, or set series_columns."
            )
        codes, names = (np.cumsum(~blank, dtype=np.int32) - 1)[codes], names.filter(~blank)
    if len(columns) > 1:
        require_at_most(len(names) * len(columns), MAX_ROWS, "series")
        pairs = np.arange(len(names) * len(columns))
        names = names.gather(pairs // len(columns)) + ", " + suffixes.gather(pairs % len(columns))
    return codes, _distinct(names, findings)


def _unguarded(names: pl.Series, table: Table) -> pl.Series:
    """Take off the apostrophe that keeps a spreadsheet from running a name in a CSV file."""
    if table.separator is None:
        return names
    is_guarded = names.str.contains(FORMULA_START) & names.str.starts_with("'")
    return names.str.slice(1).zip_with(is_guarded, names)


def _distinct(names: pl.Series, findings: Findings) -> pl.Series:
    if (repeated := names.is_duplicated()).any():
        raise WsaError(
            f"Two series would both be named {quote(names.filter(repeated)[0])}. Rename one."
        )
    if (alike := names.str.to_lowercase().is_duplicated()).any():
        findings.warn(
            f"{quoted(names.filter(alike))} differ only in letter case, and were kept as separate "
            "series. If they are one, spell it in one way."
        )
    return names
