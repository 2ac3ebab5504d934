"""Tests on the global regression."""

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._methods.movereg.regression import GlobalFit, Group
from wsa_core._numerics.autocorrelation import autocovariances, ljung_box_q
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._numerics.regression import LeastSquares

FREQUENCY_STEP = 6
_ANOVA_ORDER: tuple[Group, ...] = ("seasonal", "holiday", "outlier", "trend")


def anova(fit: GlobalFit) -> pl.DataFrame:
    """Tabulate what the error would gain without each group, then the model, error and total."""
    full = fit.solution
    total = float(fit.changes @ fit.changes)
    rows: dict[str, tuple[int, float]] = {}
    for group in _ANOVA_ORDER:
        others = np.setdiff1d(full.kept, fit.columns(group))
        if len(others) < len(full.kept):
            error = LeastSquares(fit.matrix[:, others], fit.changes).error_sum
            rows[group] = (len(full.kept) - len(others), error - full.error_sum)
    rows["model"] = (len(full.kept), total - full.error_sum)
    tested = np.arange(len(rows) + 2) < len(rows)
    rows |= {"error": (full.freedom, full.error_sum), "total": (len(fit.changes), total)}
    freedom, sums = (np.array(column) for column in zip(*rows.values(), strict=True))
    return pl.DataFrame(
        {
            "source": list(rows),
            "df": freedom,
            "sum_of_squares": sums,
            "mean_square": _ratio(sums, freedom),
            **_f_test(np.where(tested, sums, np.nan), freedom, full.error_sum, full.freedom),
        }
    ).fill_nan(None)


def frequency_tests(fit: GlobalFit) -> pl.DataFrame:
    """Test the fits with 6, 12, ... frequencies, each against the one before.

    They run up to six more frequencies than `fit` has.
    """
    layout, used = fit.layout, fit.layout.frequencies
    counts = sorted({*range(FREQUENCY_STEP, used, FREQUENCY_STEP), used, used + FREQUENCY_STEP})
    waves = layout.changes(fourier_terms(layout.timeline, "year", counts[-1]))
    others = np.delete(fit.matrix, fit.columns("seasonal"), axis=1)
    fits = [LeastSquares(np.hstack([others, waves[:, : 2 * k]]), fit.changes) for k in counts]
    errors = np.array([solution.error_sum for solution in fits])
    freedom = np.array([solution.freedom for solution in fits])
    added = -np.diff(errors, prepend=np.nan)
    terms = -np.diff(freedom, prepend=freedom[0])
    return pl.DataFrame(
        {
            "frequencies": counts,
            "model_ss": fit.changes @ fit.changes - errors,
            "model_df": len(fit.changes) - freedom,
            "error_ss": errors,
            "error_df": freedom,
            "error_ms": _ratio(errors, freedom),
            "added_ss": added,
            "added_ms": _ratio(added, terms),
            **_f_test(added, terms, errors, freedom),
        }
    ).fill_nan(None)


def r_squared(fit: GlobalFit) -> float:
    """Return the explained share of the variance of the changes, or NaN if they do not vary."""
    return float(1 - _ratio(fit.solution.error_sum, len(fit.changes) * fit.changes.var()))


def ljung_box(fit: GlobalFit, lags: list[int]) -> pl.DataFrame:
    """Return the Ljung-Box statistic of the residuals up to each lag, with its p-value."""
    from scipy.special import chdtrc

    residuals, rows = fit.solution.residuals, fit.layout.rows
    # Laid out by week, so that a lag is as many weeks on either side of a gap.
    weekly = np.full(rows[-1], np.nan)
    weekly[rows[:-1]] = residuals
    with np.errstate(invalid="ignore"):  # an exact fit has no statistic
        q = ljung_box_q(autocovariances(weekly, max(lags)), len(residuals), np.array(lags))
    return pl.DataFrame({"lags": lags, "q": q, "p": chdtrc(lags, q)}).fill_nan(None)


def _f_test(
    added: Floats, terms: Floats, error: Floats | float, freedom: Floats | int
) -> dict[str, Floats]:
    from scipy.special import fdtrc

    f = _ratio(_ratio(added, terms), _ratio(error, freedom))
    return {"f": f, "p": fdtrc(terms, freedom, f)}


def _ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    return top / np.where(np.greater(bottom, 0), bottom, np.nan)
