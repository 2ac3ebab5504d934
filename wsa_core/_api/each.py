"""The entry point for the whole result of every series of a panel."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar, Unpack, overload

import numpy as np
import polars as pl

from wsa_core._api.inputs import Rows
from wsa_core._api.options import EachOptions
from wsa_core._api.panel_job import PanelJob
from wsa_core._api.result import Adjustment
from wsa_core._api.summed import summed_fit, where_adjusted
from wsa_core._errors import WsaError, listing, suggestion
from wsa_core._panel.fits import settled_fit
from wsa_core._revisions.estimate import Estimate

_T = TypeVar("_T")


class PanelFits(Mapping[str, _T]):
    """The results of `adjust_each`, by series name."""

    def __init__(self, results: Mapping[str, _T], failures: Mapping[str, str]) -> None:
        self._results, self._failures = results, failures

    def __getitem__(self, series: str) -> _T:
        if series in self._failures:
            raise KeyError(f"Series {series!r} was left out. {self._failures[series]}")
        if series not in self._results:
            raise KeyError(f"There is no series {series!r}. {suggestion(str(series), self)}")
        return self._results[series]

    def __contains__(self, series: object) -> bool:
        return series in self._results

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        failed = f"; {len(self._failures):,} left out, see .failures" if self._failures else ""
        return f"<{type(self).__name__} of {listing(list(self)) or 'no series'}{failed}>"

    @property
    def failures(self) -> pl.DataFrame:
        """Return a frame of each `series` that could not be adjusted, and the `reason`."""
        schema = {"series": pl.String, "reason": pl.String}
        return pl.DataFrame(list(self._failures.items()), schema, orient="row")

    def to_frame(self) -> pl.DataFrame:
        """Return the frame that `adjust_panel` gives; or, after `keep`, all that was kept.

        What was kept may be Polars frames, dictionaries of single values, or single values.
        """
        frames = [_frame(kept).insert_column(0, _named(name)) for name, kept in self.items()]
        if not frames:
            return pl.DataFrame(schema={"series": pl.String})
        return pl.concat(frames, how="diagonal_relaxed")


def _named(name: str) -> pl.Expr:
    return pl.repeat(name, pl.len(), dtype=pl.String).alias("series")


def _frame(kept: Any) -> pl.DataFrame:
    if isinstance(kept, Adjustment):
        return kept.to_frame()
    if isinstance(kept, pl.DataFrame):
        return kept.drop("series", strict=False)
    return pl.DataFrame([dict(kept) if isinstance(kept, Mapping) else {"value": kept}])


@overload
def adjust_each(
    data: Any, *, keep: None = None, **options: Unpack[EachOptions]
) -> PanelFits[Adjustment[Any]]: ...
@overload
def adjust_each(
    data: Any, *, keep: Callable[[Adjustment[Any]], _T], **options: Unpack[EachOptions]
) -> PanelFits[_T]: ...
def adjust_each(
    data: Any,
    *,
    keep: Callable[[Adjustment[Any]], Any] | None = None,
    **options: Unpack[EachOptions],
) -> PanelFits[Any]:
    """Adjust as `adjust_panel` does, but return each `Adjustment`, and the failures as data.

    Parameters
    ----------
    data, **options
        As for `adjust_panel`.
    keep
        What to keep of each fit, such as ``lambda fit: fit.outliers``. A whole fit takes a
        megabyte or two, so this is the way through thousands. Without totals or benchmarks it is
        called by the workers, as soon as each fit is made.

    Returns
    -------
    PanelFits
        A mapping by series name, with a frame of `failures`. It is empty if all failed.

    Examples
    --------
    >>> from wsa_core import load_example
    >>> fits = adjust_each(load_example("gasoline"), keep=lambda fit: fit.transform)
    >>> dict(fits), len(fits.failures)
    ({'gasoline': 'none'}, 0)
    """
    if not (keep is None or callable(keep)):
        raise WsaError(f"keep must be a function such as lambda fit: fit.outliers, not {keep!r}.")
    job = PanelJob(data, **options)
    days = job.rows.days
    # The index of a wide pandas frame is that of each of its series.
    is_wide = job.rows.index is not None and days is not None and len(np.unique(days)) == len(days)
    rows = job.rows if is_wide else None
    if job.totals:
        adjustments = _with_totals(job, rows).items()
        results = {name: keep(result) if keep else result for name, result in adjustments}
    else:
        results = dict(job.results(partial(_kept, rows, keep), keep_fits=True))
    job.warn()
    return PanelFits(results, job.run.failures)


def _kept(
    rows: Rows | None, keep: Callable[[Adjustment[Any]], Any] | None, estimate: Estimate
) -> Any:
    result: Adjustment[Any] = Adjustment(settled_fit(estimate), rows=rows)
    return keep(result) if keep else result


def _with_totals(job: PanelJob, rows: Rows | None) -> dict[str, Adjustment[Any]]:
    """Return every result of a panel. An indirect total needs those of its parts to project."""
    estimates = dict(job.results(where_adjusted, keep_fits=True))
    notices = job.run.notices
    results: dict[str, Adjustment[Any]] = {
        name: Adjustment(settled_fit(estimate, notices[name]), rows=rows)
        for name, estimate in estimates.items()
        if estimate.fit
    }
    for total in job.run.totals:
        if not total.is_fitted and total.name in estimates:
            fit = summed_fit(total, estimates[total.name], results, notices[total.name])
            results[total.name] = Adjustment(fit, rows=rows)
    return {name: results[name] for name in estimates}
