"""The one result type of every method."""

import dataclasses
import warnings
from collections.abc import Iterable
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, Generic, cast

import numpy as np
import polars as pl

from wsa_core._api.inputs import Rows
from wsa_core._api.regressors import dated
from wsa_core._api.to_pandas import pandas_frame
from wsa_core._arrays import DateLike, Dates, Floats
from wsa_core._calendar.columns import Column
from wsa_core._calendar.terms import DatedValues, Term
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._diagnostics.result import Diagnostics
from wsa_core._engine.components import in_units, outlier_frame, stack
from wsa_core._engine.effects import Effects, effects_of_fit
from wsa_core._engine.fitting import Fit
from wsa_core._engine.forecast import forecast_frame
from wsa_core._engine.summary import summary_text
from wsa_core._errors import WsaError, WsaWarning
from wsa_core._methods.base import Method, Model
from wsa_core._methods.design import calendar_notices
from wsa_core._notices import Notice, as_notice
from wsa_core._timeline import MAX_YEARS, Timeline

if TYPE_CHECKING:
    import pandas as pd  # type: ignore[import-untyped, unused-ignore]
    from matplotlib.figure import Figure
    from typing_extensions import TypeVar

    _Model = TypeVar("_Model", bound=Model, covariant=True, default=Model)
else:
    from typing import TypeVar

    _Model = TypeVar("_Model")


class Adjustment(Generic[_Model]):
    """A seasonally adjusted series and its components, as `adjust` returns them.

    With transform "none", observed = trend + seasonal + calendar + outlier + irregular, and
    adjusted = observed - seasonal - calendar. With "log" the same applies with products, and all
    but observed, adjusted and trend are ratios.

    The arrays are read-only, in date order, with an entry for every week from the first date to
    the last. In a gap, observed, adjusted and irregular are NaN.

    Attributes
    ----------
    transform, transform_reason
        "none" or "log", and why.
    method
        The settings that were used.
    model
        What the method estimated; its attributes are listed on the method's page.
    notices
        The warnings that the adjustment gave, each a `Notice`.
    """

    dates: Dates
    observed: Floats
    adjusted: Floats
    trend: Floats
    seasonal: Floats
    calendar: Floats
    outlier: Floats
    irregular: Floats

    def __init__(
        self,
        fit: Fit,
        timeline: Timeline | None = None,
        *,
        rows: Rows | None = None,
    ) -> None:
        start = fit.start
        self._fit = fit
        self._rows = rows
        # It is longer than the fit's own if the data begin or end with a gap.
        self._timeline = timeline or start.series.timeline
        self.name: str = start.series.name
        self.transform: str = start.transform.name
        self.transform_reason: str = start.transform.reason
        self.method: Method = start.spec.method
        self.model = cast("_Model", fit.parts.model)
        self.notices: tuple[Notice, ...] = tuple(start.problem.notices)
        self.dates = self._timeline.dates
        self._columns = {name: self._padded(values) for name, values in fit.components.items()}
        for name, values in self._columns.items():
            setattr(self, name, values)

    def _padded(self, values: Floats) -> Floats:
        fitted = self._fit.start.series.timeline
        offset = (fitted.first - self._timeline.first) // self._timeline.step
        padded = np.full(self._timeline.length, np.nan)
        padded[offset : offset + len(values)] = values
        padded.flags.writeable = False
        return padded

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild = partial(type(self), rows=self._rows)
        return rebuild, (self._fit, self._timeline)

    def _repr_html_(self) -> str:
        from wsa_core._api.notebook import adjustment_html

        return adjustment_html(self._fit)

    def __repr__(self) -> str:
        return (
            f"<Adjustment of {len(self.dates):,} {self._timeline.unit}s to {self.dates[-1]}: "
            f"method {self.method.name!r}, transform {self.transform!r}>"
        )

    @property
    def outliers(self) -> pl.DataFrame:
        """Return each outlier's date, kind, effect and t ratio. Under logs an effect is a ratio."""
        start = self._fit.start
        return outlier_frame(self._fit.parts.outliers, start.series.timeline, start.transform.log)

    @property
    def decisions(self) -> pl.DataFrame:
        """Return what was chosen automatically, as a frame of `topic`, `choice` and `reason`.

        The column `overrule` has the setting that changes each choice.
        """
        return self._fit.decisions

    @property
    def coefficients(self) -> pl.DataFrame:
        """Return the regression table: in logs under transform "log", and else in units."""
        return self.model.coefficients()

    def effects(self) -> pl.DataFrame:
        """Return each term's effect in each week, as a frame of `date`, `term`, `effect`, `kind`.

        The terms are each pattern, each holiday and each regressor, and any correction that came
        after them. Of `kind` "ratio", the observed value divided by all of a week's effects is the
        adjusted one; of `kind` "amount", the observed value less all of them is.
        """
        return self._effects().frame()

    def _effects(self) -> Effects:
        from wsa_core._api.summed import SumOfParts

        model = self._fit.parts.model
        return (
            model.effects(self._fit) if isinstance(model, SumOfParts) else effects_of_fit(self._fit)
        )

    def to_frame(self) -> pl.DataFrame:
        """Return the dates and all components as a Polars frame, with null in the gaps."""
        return stack([self._timeline], [self._columns])

    def to_pandas(self) -> "pd.DataFrame":
        """Return the components as a pandas frame, on the index that the data came with.

        If that index does not contain the dates, they are in a column "date". Data that came
        without a pandas index get one of dates.
        """
        return pandas_frame(self._timeline, self._columns, self._rows)

    def summary(self) -> str:
        """Describe the model, its holidays, its outliers and its regression table, as text."""
        return summary_text(self._fit, self._effects())

    def diagnostics(self, *, country: str | None = None) -> Diagnostics:
        """Return the verdict on the adjustment, and the tables behind it.

        `country` adds its holidays to the search for leftover effects, which otherwise covers
        the adjustment's own regressors.
        """
        return Diagnostics(self._fit, country)

    def plot(
        self,
        kind: str = "decomposition",
        *,
        shade: Iterable[tuple[DateLike, DateLike]] | None = None,
        regressors: RegressorsLike | None = None,
    ) -> "Figure":
        """Draw one of the figures that `docs/diagnostics.md` lists.

        Parameters
        ----------
        kind
            "decomposition", "spectrum", "forecast", or one of MoveReg's ten graphs: "series",
            "last_5_years", "last_2_years", "revised", "mean_factors", "factors", "projected",
            "subseries", "coefficients", "differenced_spectrum".
        shade
            Pairs of first and last date, such as recessions, to shade wherever an axis is time.
        regressors
            The user's own for the 13 weeks of "forecast", as for `project`.
        """
        from wsa_core._plots.kinds import plot_kind

        return plot_kind(self._fit, kind, shade, partial(self.forecast, regressors=regressors))

    def forecast(
        self, weeks: int, *, level: float = 0.95, regressors: RegressorsLike | None = None
    ) -> pl.DataFrame:
        """Forecast the observed series: date, mean, and the bounds lower and upper.

        An automatically chosen ARIMA model carries on the adjusted series less its outliers, and
        the effects of `project` are put back. The interval has probability `level`. Days on which
        the series is always zero, such as a shop's Sundays, stay zero.
        """
        start = self._fit.start
        columns = self._columns_ahead(weeks, regressors)
        return forecast_frame(
            start.series.timeline,
            self._fit.components,
            start.problem.design.usable,
            start.transform.log,
            self._projected(weeks, columns),
            self.outliers,
            country=start.spec.country,
            columns=columns,
            method=start.spec.method,
            choices=self._fit.parts.model.choices,
            breaks=start.problem.breaks,
            level=level,
        )

    def project(self, weeks: int, *, regressors: RegressorsLike | None = None) -> pl.DataFrame:
        """Return the seasonal and calendar effects of the weeks (or days) after the last.

        Holidays extend by themselves. The user's own regressors need values for the new weeks,
        unless they were given with dates that reach that far.
        """
        return self._projected(weeks, self._columns_ahead(weeks, regressors))

    def _columns_ahead(self, weeks: int, regressors: RegressorsLike | None) -> list[Column]:
        """Return the regressors through the weeks to come, and warn if a calendar runs out."""
        if not (isinstance(weeks, Integral) and 0 < weeks <= MAX_YEARS * self._timeline.per_year):
            raise WsaError(
                f"Project a whole number of {self._timeline.unit}s, from 1 up to {MAX_YEARS} "
                f"years, not {weeks!r}."
            )
        start = self._fit.start
        fitted, wanted = start.series.timeline, self._timeline.following(int(weeks))
        terms = _continued(start.spec.terms, dated(regressors, Rows(wanted.days)), fitted)
        whole = fitted.part(0, (wanted.last - fitted.first) // fitted.step + 1)
        columns = dataclasses.replace(start.spec, terms=terms).columns(whole)
        for notice in calendar_notices(columns):
            if notice not in self.notices:
                warnings.warn(as_notice(notice, self.name), WsaWarning, stacklevel=3)
        return columns

    def _projected(self, weeks: int, columns: list[Column]) -> pl.DataFrame:
        start = self._fit.start
        fitted, wanted = start.series.timeline, self._timeline.following(int(weeks))
        future = fitted.following((wanted.last - fitted.last) // fitted.step)
        design = start.problem.design
        matrix = design.future_regressors(columns, future.length)
        for name, values in zip(design.names, matrix[-weeks:].T, strict=True):
            if not np.isfinite(values).all():
                raise WsaError(
                    f"Regressor {name!r} has no value for "
                    f"{wanted.name_dates(~np.isfinite(values))}. Pass regressors={{{name!r}: ...}} "
                    f"with one for each new {wanted.unit}, or extend its calendar."
                )
        seasonal, calendar = self.model.project(future, np.nan_to_num(matrix))
        effects = {"seasonal": seasonal[-weeks:] - self._fit.carried, "calendar": calendar[-weeks:]}
        log = start.transform.log
        return stack([wanted], [{name: in_units(effect, log) for name, effect in effects.items()}])


def _continued(
    terms: tuple[Term, ...], later: tuple[DatedValues, ...], fitted: Timeline
) -> tuple[Term, ...]:
    """Return the terms, with the user's regressors carried on by their later values."""
    by_name = {term.name: term for term in terms if isinstance(term, DatedValues)}
    for more in later:
        if more.name not in by_name:
            raise WsaError(
                f"The adjustment had no regressor {more.name!r}. Pass only those that it had: "
                f"{', '.join(map(repr, by_name)) or 'none'}."
            )
        earlier = by_name[more.name]
        past, new = earlier.days <= fitted.last, more.days > fitted.last
        by_name[more.name] = DatedValues(
            more.name,
            np.concatenate([earlier.days[past], more.days[new]]),
            np.concatenate([earlier.values[past], more.values[new]]),
        )
    return tuple(by_name[term.name] if isinstance(term, DatedValues) else term for term in terms)
