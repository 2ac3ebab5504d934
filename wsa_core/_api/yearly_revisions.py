"""How far a later run moved the adjusted series, year by year."""

import numpy as np
import polars as pl

from wsa_core._api.result import Adjustment
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._errors import WsaError

_WEEKS, _DAYS = 52, 365


def revisions_by_year(
    earlier: Adjustment, later: Adjustment, *, regressors: RegressorsLike | None = None
) -> pl.DataFrame:
    """Measure the absolute revisions from one adjustment of a series to another, by any methods.

    Weeks past the end of the earlier run count as adjusted with its projected factors, as an
    office would have published them; `regressors` is passed to its `project`. A year is 52 weeks
    (or 365 days), counted back from the end of the later run.

    Returns
    -------
    A row for each year, oldest first: its `first` and `last` date and `count` of values; the
    `median`, `rms` and `maximum` absolute revision; and `maximum_on`, the date of the largest.
    """
    if not (isinstance(earlier, Adjustment) and isinstance(later, Adjustment)):
        raise WsaError("revisions_by_year compares two results of adjust. Pass the earlier first.")
    if earlier.dates[-1] > later.dates[-1]:
        raise WsaError(
            f"The earlier run ends on {earlier.dates[-1]}, after the later one "
            f"({later.dates[-1]}). Pass the earlier first."
        )
    step = later.dates[1] - later.dates[0]
    if step != earlier.dates[1] - earlier.dates[0] or earlier.dates[-1] not in later.dates:
        raise WsaError("The two runs have no dates in common. Pass two runs of the same series.")

    first = earlier.to_frame().select("date", before="adjusted")
    new = later.observed[later.dates > earlier.dates[-1]]
    if len(new):
        factors = earlier.project(len(new), regressors=regressors)
        remove = np.divide if earlier.transform == "log" else np.subtract
        values = remove(remove(new, factors["seasonal"].to_numpy()), factors["calendar"].to_numpy())
        first = first.vstack(factors.select("date", before=pl.Series(values, nan_to_null=True)))

    per_year = _DAYS if step == np.timedelta64(1, "D") else _WEEKS
    size = pl.col("size")
    return (
        later.to_frame()
        .with_columns(age=pl.int_range(pl.len()).reverse() // per_year)
        .join(first, on="date", maintain_order="left")
        .select("age", "date", size=(pl.col("adjusted") - pl.col("before")).abs())
        .drop_nulls()
        .group_by("age", maintain_order=True)
        .agg(
            first=pl.col("date").min(),
            last=pl.col("date").max(),
            count=pl.len(),
            median=size.median(),
            rms=(size**2).mean().sqrt(),
            maximum=size.max(),
            maximum_on=pl.col("date").get(size.arg_max()),
        )
        .drop("age")
    )
