"""Results for pandas, which is imported only when they are asked for."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from wsa_core._api.inputs import Rows, is_dated
from wsa_core._arrays import Floats
from wsa_core._errors import WsaError
from wsa_core._timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd  # type: ignore[import-untyped, unused-ignore]


def require_pandas() -> Any:
    try:
        return import_module("pandas")
    except ImportError:
        raise WsaError("to_pandas needs pandas. Install it, or use to_frame.") from None


def pandas_frame(
    timeline: Timeline, columns: Mapping[str, Floats], rows: Rows | None
) -> "pd.DataFrame":
    """Return a row for each of the user's rows if they came from pandas, or else for each week."""
    pandas = require_pandas()
    if rows is None or rows.index is None or rows.days is None:
        return pandas.DataFrame(columns, pandas.DatetimeIndex(timeline.dates, name="date"))
    positions = timeline.positions(rows.days)
    inside = (positions >= 0) & (positions < timeline.length)
    chosen = np.where(inside, positions, 0)
    table: dict[str, Any] = {} if is_dated(rows.index) else {"date": rows.days.astype("M8[D]")}
    table |= {name: np.where(inside, values[chosen], np.nan) for name, values in columns.items()}
    return pandas.DataFrame(table, rows.index)
