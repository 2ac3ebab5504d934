"""The settings of MoveReg, and its steps."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import ClassVar

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._calendar.terms import Holiday
from wsa_core._calendar.us_holidays import is_us
from wsa_core._errors import WsaError, listing
from wsa_core._methods import checks
from wsa_core._methods.base import Decomposition, Method, Outlier, Problem
from wsa_core._methods.movereg.factors import Factors, estimate_factors, implied_ratios
from wsa_core._methods.movereg.layout import PROJECTED_WEEKS, WeekLayout
from wsa_core._methods.movereg.model import MoveRegModel
from wsa_core._methods.movereg.regression import DECAY, GlobalFit, max_frequencies
from wsa_core._methods.movereg.search import search_outliers
from wsa_core._methods.movereg.years import year_weights
from wsa_core._notices import Notice
from wsa_core._numerics.supersmoother import supersmooth
from wsa_core._timeline import Timeline

MAX_FREQUENCIES = 182  # half the days of a year
MAX_NU = 1e9  # the pattern is fixed long before, and rounding error takes over soon after

_PAPERS_HOLIDAYS = (
    Holiday("New Year's Day", weights=(0, 0, 0, 0, 0, 0, 1, 1), centre="none"),
    Holiday("Martin Luther King Day", centre="none"),
    Holiday("Presidents Day", centre="none"),
    Holiday("Easter", before=7, after=-7, centre="none"),
    Holiday("Memorial Day", centre="none"),
    Holiday("July 4", centre="none"),
    Holiday("July 4 on Wednesday", centre="none"),
    Holiday("Labor Day", centre="none"),
    Holiday("Columbus Day", centre="none"),
    Holiday("Veterans Day", centre="none"),
    Holiday("Thanksgiving", centre="none"),
    Holiday("Christmas in week 53", centre="none"),
    Holiday("Christmas on Friday", centre="none"),
)


@dataclass(frozen=True, kw_only=True)
class MoveReg(Method):
    """Locally weighted regression on sines and cosines, as in the BLS program MoveReg.

    The method of Cleveland, Evans and Scott, "Weekly seasonal adjustment: a locally-weighted
    regression approach". One regression on first differences estimates holidays and outliers;
    each year's seasonal pattern then comes from a weighted average of the years around it. See
    `docs/movereg.md`.

    Parameters
    ----------
    frequencies
        The number of yearly sine-cosine pairs.
    phi
        The autocorrelation of the pattern's changes from year to year.
    nu
        The ratio of noise to signal. The larger it is, the steadier the pattern.
    search_outliers
        Whether to look for outliers, beside those that the caller names.
    search_kinds
        What to look for: additive outliers, level shifts, temporary changes.
    outlier_threshold
        The least absolute t ratio of an outlier that is found.
    additive
        Pairs of first and last date, of stretches in which the level is too disturbed to scale the
        factors. They are not learnt from, and under logs their effects are subtracted in levels.
    """

    name: ClassVar[str] = "movereg"
    outlier_kinds: ClassVar[tuple[str, ...]] = ("AO", "LS", "TC")
    transient_decay: ClassVar[float] = DECAY
    lookahead: ClassVar[int] = PROJECTED_WEEKS

    frequencies: int = 30
    phi: float = 0.4
    nu: float = 16
    search_outliers: bool = False
    search_kinds: tuple[str, ...] = outlier_kinds
    outlier_threshold: float = 4.0
    additive: tuple[tuple[date, date], ...] = ()

    def __post_init__(self) -> None:
        checks.whole("frequencies", self.frequencies, 1, MAX_FREQUENCIES)
        checks.require_number("phi", self.phi, above=-1, below=1)
        checks.require_number("nu", self.nu, above=0, at_most=MAX_NU)
        checks.require_number("outlier_threshold", self.outlier_threshold, above=0)
        checks.require_flag("search_outliers", self.search_outliers)
        kinds = checks.listed(self.search_kinds, "search_kinds")
        if not kinds:
            raise WsaError("search_kinds cannot be empty. Set search_outliers to False instead.")
        object.__setattr__(self, "search_kinds", checks.checked_kinds(kinds, self.outlier_kinds))
        object.__setattr__(self, "additive", checks.date_ranges(self.additive, "additive"))

    def default_holidays(self, country: str) -> Sequence[Holiday] | None:
        return _PAPERS_HOLIDAYS if is_us(country) else None

    def find_outliers(self, problem: Problem, trend: Floats | None) -> Sequence[Outlier]:
        outliers = list(problem.known_outliers)
        if self.search_outliers and problem.searchable.any():
            fit = self._global_fit(problem, outliers)
            outliers += search_outliers(
                fit, problem.searchable, self.search_kinds, self.outlier_threshold
            )
        return _estimated_outliers(self._global_fit(problem, outliers)) if outliers else []

    def decompose(
        self, problem: Problem, trend: Floats | None, outliers: Sequence[Outlier]
    ) -> Decomposition:
        fit = self._global_fit(problem, outliers)
        self._warn_of_omissions(problem, fit)
        weights = year_weights(fit.layout.year_count, self.phi, self.nu)
        factors = estimate_factors(problem, fit, weights, problem.log)
        shocks = fit.effect("outlier")
        rest = fit.y - factors.seasonal - factors.calendar - shocks
        settings = [
            f"Year weights: phi {self.phi:g}, nu {self.nu:g}",
            *(f"Additive from {first} to {last}" for first, last in self.additive),
        ]
        model = MoveRegModel(weights, fit, factors, problem.design.names, problem.log, settings)
        if problem.log and self._in_stretch(problem.timeline).any():
            factors = self._with_additive_stretches(problem, fit, weights, factors)
        return Decomposition(
            trend=supersmooth(rest),
            seasonal=factors.seasonal,
            calendar=factors.calendar,
            outlier=shocks,
            outliers=_estimated_outliers(fit),
            model=model,
        )

    def _in_stretch(self, timeline: Timeline) -> Bools:
        weeks = np.arange(timeline.length)
        inside = np.zeros(timeline.length, dtype=np.bool_)
        for first, last in self.additive:
            inside |= (timeline.position(first) <= weeks) & (weeks <= timeline.position(last))
        return inside

    def _global_fit(self, problem: Problem, outliers: Sequence[Outlier]) -> GlobalFit:
        """Return the regression with as many of the frequencies as the data can carry."""
        design, timeline = problem.design, problem.timeline
        learnt = design.usable & ~self._in_stretch(timeline)
        count = int(np.count_nonzero(learnt))
        needed = self.minimum_length(timeline)
        if count < needed:
            raise WsaError(
                f"The series is too short: it has {count} weeks with values outside the additive "
                f"stretches, and method 'movereg' needs {needed}. Shorten the stretches."
            )
        y = np.where(learnt, problem.y, np.nan)
        ordered = sorted(outliers, key=lambda outlier: (outlier.position, outlier.kind))
        free = count - 1 - len(ordered)
        most = min(self.frequencies, max_frequencies(free, len(design.names)))
        key = (WeekLayout, self.additive, most)
        layout = design.shared(key, lambda: WeekLayout(timeline, learnt, most))
        return GlobalFit(layout, y, design.regressors, ordered)

    def _warn_of_omissions(self, problem: Problem, fit: GlobalFit) -> None:
        if fit.layout.frequencies < self.frequencies:
            text = (
                f"The series is too short for {self.frequencies} frequencies; "
                f"{fit.layout.frequencies} are used."
            )
            problem.warn(Notice(text, "short_series", subject="frequencies"))
        for name, estimable in zip(problem.design.names, fit.estimable("holiday"), strict=True):
            if not estimable:
                text = (
                    f"Regressor {name!r} is left out: in the weeks that are learnt from, it is "
                    "constant or collinear with the trend and the seasonal terms."
                )
                problem.warn(Notice(text, "regressor_left_out", subject=name))
        idle = [
            f"{outlier.kind} {problem.timeline.date_at(outlier.position)}"
            for outlier, estimable in zip(fit.outliers, fit.estimable("outlier"), strict=True)
            if not estimable
        ]
        if idle:
            text = (
                f"No effect can be estimated for the outliers {listing(idle)}: the weeks that "
                "are learnt from do not tell them from the level or from other terms."
            )
            problem.warn(Notice(text, "outlier_left_out", subject=", ".join(idle)))

    def _with_additive_stretches(
        self, problem: Problem, fit: GlobalFit, weights: Floats, factors: Factors
    ) -> Factors:
        """Give the additive stretches the ratios that the same model implies in levels."""
        in_levels = dataclasses.replace(fit, y=np.exp(fit.y))
        additive = estimate_factors(problem, in_levels, weights, log=False)
        seasonal, calendar = implied_ratios(problem, additive)
        wanted = self._in_stretch(problem.timeline) & ~np.isnan(problem.observed)
        impossible = wanted & np.isnan(seasonal)
        if impossible.any():
            text = (
                f"The factors stay multiplicative on {problem.timeline.name_dates(impossible)}: "
                "the additive ones would leave a value that is not positive."
            )
            days = problem.timeline.dates[impossible].tolist()
            problem.warn(Notice(text, "model_replaced", subject="additive factors", days=days))
        return dataclasses.replace(
            factors,
            seasonal=np.where(wanted & ~impossible, seasonal, factors.seasonal),
            calendar=np.where(wanted & ~impossible, calendar, factors.calendar),
        )


def _estimated_outliers(fit: GlobalFit) -> list[Outlier]:
    effects = np.where(fit.estimable("outlier"), fit.estimates("outlier"), math.nan).tolist()
    ratios = fit.solution.t[fit.columns("outlier")].tolist()
    return [
        Outlier(outlier.position, outlier.kind, effect, t)
        for outlier, effect, t in zip(fit.outliers, effects, ratios, strict=True)
    ]
