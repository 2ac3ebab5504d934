"""Tests on a history of revisions: bias, efficiency, and news against noise."""

from typing import NamedTuple

import numpy as np
import polars as pl

from wsa_core._arrays import Floats

_FEWEST_WEEKS, _LAGS, _LEVEL = 12, 4, 0.05
_COLUMNS = pl.Schema(
    {"series": str, "test": str, "weeks": int, "estimate": float, "t": float, "finding": str}
)


class _SlopeTest(NamedTuple):
    """A test that a slope is zero or, if there is no cause, that a mean is."""

    name: str
    effect: pl.Expr
    cause: pl.Expr | None
    if_rejected: str


_FIRST, _SECOND, _LATEST = pl.col("first"), pl.col("second"), pl.col("latest")
# Levels wander, which would make any regression on them spurious; their changes do not.
_CHANGE_REVISION = pl.col("latest_change") - pl.col("first_change")
_TESTS = (
    _SlopeTest("bias", _LATEST - _FIRST, None, "first releases are too low or too high on average"),
    _SlopeTest(
        "efficiency",
        pl.when(pl.col("releases") > 2).then(_LATEST - _SECOND),
        _SECOND - _FIRST,
        "the first revision foretells the later ones",
    ),
    _SlopeTest(
        "autocorrelation",
        _LATEST - _FIRST,
        (_LATEST - _FIRST).shift().over("series"),
        "neighbouring weeks' revisions are related",
    ),
    _SlopeTest(
        "news",
        _CHANGE_REVISION,
        pl.col("first_change"),
        "not news alone: the first change foretells its revision",
    ),
    _SlopeTest(
        "noise",
        _CHANGE_REVISION,
        pl.col("latest_change"),
        "not noise alone: revisions bring information",
    ),
)


def revision_tests(triangle: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each series and test, from series, release, last_date, date and adjusted.

    The tests cover the weeks from the end of a series' first release on that were released again.
    """
    weeks = _histories(triangle)
    owners = weeks["series"].rle().struct.unnest()
    ends = owners["len"].cum_sum().to_list()
    rows = []
    for test in _TESTS:
        effect = weeks.select(test.effect).to_series().to_numpy()
        cause = None if test.cause is None else weeks.select(test.cause).to_series().to_numpy()
        for name, start, stop in zip(owners["value"], [0, *ends], ends, strict=False):
            fitted = _regression(effect[start:stop], None if cause is None else cause[start:stop])
            rows.append((name, test.name, *fitted, test.if_rejected))
    table = pl.DataFrame(rows, _COLUMNS, orient="row").sort("series", maintain_order=True)
    p = pl.Series("p", bias_p_value(table["t"].to_numpy(), table["weeks"].to_numpy()))
    table = table.insert_column(5, p).fill_nan(None)
    return table.with_columns(finding=pl.when(pl.col("p") < _LEVEL).then("finding"))


def bias_p_value(t: Floats, weeks: Floats) -> Floats:
    """Return the small-sample p-value of a t ratio with Bartlett weights over five weeks."""
    from scipy.special import stdtr

    # The fixed-bandwidth approximation to the statistic's law.
    share = (_LAGS + 1) / np.maximum(weeks, _FEWEST_WEEKS)
    return 2 * stdtr(1.5 / share, -np.abs(t) * np.sqrt(1 - share + share**2 / 3))


def _histories(triangle: pl.DataFrame) -> pl.DataFrame:
    """Return each week's first, second and latest estimate, and its first and latest change."""
    adjusted, change = pl.col("adjusted"), pl.col("change")
    return (
        triangle.sort("series", "release", "date")
        .with_columns(change=adjusted.diff().over("series", "release"))
        .filter(pl.col("date") >= pl.col("last_date").min().over("series"), adjusted.is_not_null())
        .group_by("series", "date")
        .agg(
            releases=pl.len(),
            first=adjusted.first(),
            second=adjusted.head(2).last(),
            latest=adjusted.last(),
            first_change=change.first(),
            latest_change=change.drop_nulls().last(),
        )
        .filter(pl.col("releases") > 1)
        .sort("series", "date")
    )


def _regression(effect: Floats, cause: Floats | None) -> tuple[int, float, float]:
    """Return the weeks used, the mean or slope, and its t ratio with Newey and West's variance."""
    known = np.isfinite(effect if cause is None else effect + cause)
    effect = effect[known]
    count = int(known.sum())
    if count < 2:
        return count, np.nan, np.nan
    x = np.ones(count) if cause is None else cause[known] - cause[known].mean()
    if not x.any():
        return count, np.nan, np.nan
    estimate = float(x @ effect / (x @ x))
    scores = x * (effect - effect.mean() - (0 if cause is None else estimate * x))
    # Squared moving sums give Bartlett's weights, and cannot come out negative.
    sums = np.convolve(scores, np.ones(_LAGS + 1))
    error = float(np.sqrt(sums @ sums / (_LAGS + 1)) / (x @ x))
    t = estimate / error if error and count >= _FEWEST_WEEKS else np.nan
    return count, estimate, t
