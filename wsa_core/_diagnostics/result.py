"""The diagnostics of one adjustment, as `Adjustment.diagnostics` returns them."""

from functools import cached_property
from numbers import Integral

import numpy as np
import polars as pl

from wsa_core._arrays import ColumnLike, as_floats
from wsa_core._calendar.defaults import default_columns
from wsa_core._calendar.tables import country_table
from wsa_core._diagnostics import measures, spectrum
from wsa_core._diagnostics.canova_hansen import KERNELS, canova_hansen, default_periods
from wsa_core._diagnostics.holidays import leftover_effects
from wsa_core._diagnostics.seasonality import LEVEL, Seasonality
from wsa_core._diagnostics.stability import UNSTABLE_PERCENT, sliding_spans
from wsa_core._engine.fitting import Fit
from wsa_core._engine.linearised import additive, linearised
from wsa_core._engine.summary import Text, text_table
from wsa_core._errors import WsaError, listing, require_choice, require_flag


class Diagnostics:
    """The evidence on an adjustment. Each table is a frame, computed when it is first read.

    The verdict rests on the test for seasonality alone; the other tables are for judgement.
    """

    def __init__(self, fit: Fit, country: str | None = None) -> None:
        self._fit = fit
        self._country = None if country is None else country_table(country).code
        self._timeline = fit.start.series.timeline
        self._components = fit.components
        self._usable = fit.start.problem.design.usable
        self._log = fit.start.transform.log
        self._test = Seasonality.of(self._timeline, self._components, self._usable, self._log)

    def __repr__(self) -> str:
        return f"<Diagnostics of {self._fit.start.series.name}: {self.verdict}>"

    def __str__(self) -> str:
        return self.summary()

    @property
    def passed(self) -> bool:
        """Return False if the adjusted series is still seasonal at the 5% level, or else True."""
        return self._test.passed

    @property
    def verdict(self) -> str:
        """Return the conclusion of the test for seasonality, in a sentence."""
        return self._test.verdict

    @property
    def seasonality(self) -> pl.DataFrame:
        """Return each cycle's p-value in the observed series and in the adjusted one."""
        return self._test.frame()

    @cached_property
    def spectrum(self) -> pl.DataFrame:
        """Return the autoregressive spectra of the observed and adjusted series less the trend."""
        return spectrum.spectra(self._components, self._log)

    @cached_property
    def peaks(self) -> pl.DataFrame:
        """Return the spectra's peaks, their prominence in decibels, and the cycle each lies on."""
        return spectrum.peaks(self.spectrum, self._timeline, int(self._usable.sum()))

    @cached_property
    def ljung_box(self) -> pl.DataFrame:
        """Return the Ljung-Box test of the irregular, up to several lags."""
        return measures.ljung_box(self._timeline, self._components, self._usable, self._log)

    @cached_property
    def holidays(self) -> pl.DataFrame:
        """Return the effect that is left of each holiday or regressor.

        It is given for the holiday's week (offset 0) and for the weeks beside it.
        """
        columns = self._fit.start.spec.columns(self._timeline)
        if self._country:
            names = [column.name for column in columns]
            columns += default_columns(self._country, self._timeline, names)
        distinct = list({column.name: column for column in columns}.values())
        values = linearised(self._components, "adjusted", self._log, self._usable)
        return leftover_effects(self._timeline, values, distinct, self._log)

    @cached_property
    def smoothness(self) -> pl.DataFrame:
        """Return the size of the changes from one week to the next; in percent under logs."""
        return measures.smoothness(self._components, self._usable, self._log)

    @cached_property
    def sliding_spans(self) -> pl.DataFrame:
        """Refit up to four overlapping spans; return by date how far they differ, in percent."""
        return sliding_spans(self._fit)

    @cached_property
    def yearly_totals(self) -> pl.DataFrame:
        """Return the observed and adjusted sums of each complete calendar year."""
        return measures.yearly_totals(self._timeline, self._components)

    def canova_hansen(
        self,
        periods: ColumnLike | None = None,
        *,
        lag1: bool = True,
        original: bool = False,
        kernel: str = "bartlett",
        order: int | None = None,
    ) -> pl.DataFrame:
        """Return the Canova-Hansen statistic of the observed and the adjusted series, by period.

        Parameters
        ----------
        periods
            In weeks (or days), each 2 or more; by default a range up to just over a year.
        lag1
            Whether the regression includes the previous value.
        original
            Canova and Hansen's own statistic, which tests whether a cycle is stable, in place of
            JDemetra+'s default, which responds to its presence.
        kernel, order
            The weights and the number of lags of the long-run variance.
        """
        require_choice("kernel", kernel, KERNELS)
        require_flag("lag1", lag1)
        require_flag("original", original)
        length = self._timeline.length
        if order is not None and not (isinstance(order, Integral) and 0 <= order < length):
            raise WsaError(f"order must be a whole number from 0 to {length - 1}, not {order!r}.")
        chosen = (
            default_periods(self._timeline) if periods is None else as_floats(periods, "periods")
        )
        if not (np.isfinite(chosen) & (chosen >= 2)).all():
            raise WsaError(f"Each of periods must be 2 {self._timeline.unit}s or more.")
        columns = {"period": chosen}
        for name in ("observed", "adjusted"):
            values = np.where(self._usable, additive(self._components[name], self._log), np.nan)
            columns[name] = canova_hansen(
                values, chosen, lag1=lag1, original=original, kernel=kernel, order=order
            )
        return pl.DataFrame(columns)

    def summary(self) -> str:
        """Return the verdict and the main evidence, as text."""
        unit = "percent" if self._log else "units of the series"
        sections = [
            self.verdict,
            f"Seasonality (p-values)\n{text_table(self.seasonality)}",
            f"Smoothness ({unit})\n{text_table(self.smoothness)}",
            f"Ljung-Box test of the irregular\n{text_table(self.ljung_box)}",
            "\n".join([self._on_peaks(), self._on_holidays(), self._on_spans(), self._on_totals()]),
        ]
        return Text("\n\n".join(sections))

    def _on_peaks(self) -> str:
        seasonal = self.peaks.drop_nulls("cycle")["series"].to_list()
        return (
            f"Spectral peaks at seasonal frequencies: {seasonal.count('observed')} before, "
            f"{seasonal.count('adjusted')} after."
        )

    def _on_holidays(self) -> str:
        table = self.holidays
        if table.is_empty():
            return "Leftover holiday effects: not tested; call diagnostics(country=...)."
        left = table.filter(pl.col("p") < LEVEL / len(table)).sort("p")["term"]
        names = left.unique(maintain_order=True).to_list()
        return f"Leftover holiday effects: {listing(names) or 'none'}."

    def _on_spans(self) -> str:
        factors = self.sliding_spans["factor"].to_numpy()
        if not len(factors):
            return "Sliding spans: the series is too short."
        return (
            f"Sliding spans: the factors of {np.mean(factors > UNSTABLE_PERCENT):.1%} of "
            f"{self._timeline.unit}s differ by over {UNSTABLE_PERCENT}% between spans."
        )

    def _on_totals(self) -> str:
        differences = self.yearly_totals["difference_percent"].drop_nulls().to_numpy()
        if not len(differences):
            return "Yearly totals: there is no complete year with a total to compare."
        return f"Yearly totals: adjustment moves them by {np.abs(differences).max():.2f}% at most."
