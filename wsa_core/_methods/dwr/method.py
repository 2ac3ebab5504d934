"""The settings of discount-weighted regression, and its eight steps."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, get_args

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError, require_choice
from wsa_core._methods import checks
from wsa_core._methods.base import Decomposition, Method, Outlier, Problem
from wsa_core._methods.dwr.discounting import DiscountedRegression
from wsa_core._methods.dwr.model import DWRModel
from wsa_core._methods.dwr.terms import Criterion, Harmonics, HarmonicsGrid, HarmonicTerms
from wsa_core._notices import Notice
from wsa_core._numerics.crisis import crisis_start
from wsa_core._numerics.spike_search import search_spikes
from wsa_core._numerics.supersmoother import supersmooth
from wsa_core._timeline import Timeline

MAX_HARMONICS = (182, 15)  # half the days of a year, and of a month
STANDARD_GRID = HarmonicsGrid((0, 6, 12, 18, 24, 30, 36), (0, 6, 12))

SHORT_SERIES = 208
# A finer grid has more chances to fit noise, hence the margin.
SHORT_GRID = HarmonicsGrid((0, 1, 2, 3, 4, 6, 9, 12), (0, 1, 2, 3), margin=6)
# On a short series the smoother's usual windows are so narrow that the trend takes the season.
SHORT_TREND_WINDOW = 79
# From here on its narrowest window spans most of a year.
LONG_SERIES = 700
# A yearly cycle that is left is reported if it is this share of the whole cycle, and has so many
# times the power of the other frequencies.
_VISIBLE_LEAK, _OVER_CHANCE = 0.1, 6.0
_CYCLES_A_YEAR = (1, 0.5, 0.6, 0.7, 0.8, 1.2, 1.3, 1.4, 1.5)

ROUNDING = 1e-10  # relative to the series


@dataclass(frozen=True, kw_only=True)
class DWR(Method):
    """Discount-weighted regression on sines and cosines, around a SuperSmoother trend.

    The method of Ginker (2024), "Seasonal adjustment of weekly data by discounted least squares
    in R". It departs from his package boiwsa where that fails: see `docs/dwr.md`.

    Parameters
    ----------
    discount
        The weight of a year's data in the regression for the next or the previous year. At 1 the
        pattern never changes; under 0.5 it follows noise.
    harmonics
        The numbers of yearly and monthly sine-cosine pairs; chosen by `criterion` if None.
    criterion
        "aic", "aicc" or "bic".
    search_outliers
        Whether to look for additive outliers, beside those that the caller names.
    outlier_threshold
        The least absolute t ratio of an outlier that is found.
    yearly_grid, monthly_grid
        The numbers of harmonics to choose among.
    min_trend_window
        The fewest weeks in a window of the trend's smoother. 53 or more keeps a smooth yearly
        cycle out of the trend of a series under about twelve years.
    """

    name: ClassVar[str] = "dwr"

    discount: float = 0.8
    harmonics: tuple[int, int] | None = None
    criterion: Criterion = "aicc"
    search_outliers: bool = True
    outlier_threshold: float = 3.8
    yearly_grid: tuple[int, ...] | None = None
    monthly_grid: tuple[int, ...] | None = None
    min_trend_window: int | None = None

    def __post_init__(self) -> None:
        require_choice("criterion", self.criterion, get_args(Criterion))
        checks.require_number("discount", self.discount, above=0, at_most=1)
        checks.require_number("outlier_threshold", self.outlier_threshold, above=0)
        checks.require_flag("search_outliers", self.search_outliers)
        if self.min_trend_window is not None:
            checks.whole("min_trend_window", self.min_trend_window, 0)
        self._check_counts("yearly_grid", MAX_HARMONICS[0])
        self._check_counts("monthly_grid", MAX_HARMONICS[1])
        self._check_counts("harmonics", MAX_HARMONICS[0])
        if self.harmonics and (len(self.harmonics) != 2 or self.harmonics[1] > MAX_HARMONICS[1]):
            raise WsaError(
                f"harmonics must be a pair (yearly, monthly) of at most {MAX_HARMONICS}, "
                f"not {self.harmonics}."
            )

    def _check_counts(self, setting: str, most: int) -> None:
        given = getattr(self, setting)
        if given is None:
            return
        if not (counts := checks.listed(given, setting)):
            raise WsaError(f"{setting} cannot be empty. List whole numbers, or leave it out.")
        object.__setattr__(self, setting, tuple(checks.whole(setting, k, 0, most) for k in counts))

    def preliminary_trend(self, problem: Problem) -> Floats:
        if _is_short(problem):
            text = (
                f"With {problem.design.count} weeks, under {SHORT_SERIES}, the series is "
                "short: it gets a smaller model and a stiffer trend. Expect large revisions."
            )
            problem.warn(Notice(text, "short_series", subject="model"))
        return self._smooth(problem, problem.y)

    def find_outliers(self, problem: Problem, trend: Floats | None) -> list[Outlier]:
        searching = self.search_outliers and problem.searchable.any()
        if not searching and not problem.known_outliers:
            return []
        terms = self._terms(problem)
        detrended = _detrend(problem, trend)[terms.rows]
        known = _rows(terms, problem.known_outliers)
        # As in boiwsa, the search picks its own model, whatever the final one will be.
        harmonics = terms.choose(detrended, known, self._grid(problem), "aicc")
        spikes = search_spikes(
            terms.columns(harmonics).basis,
            detrended,
            known,
            candidates=problem.searchable[terms.rows] & (searching and harmonics != (0, 0)),
            threshold=self.outlier_threshold,
            noise_floor=max(_rounding(problem), 1e-150),
        )
        for row in set(known) - spikes.keys():
            day = problem.timeline.date_at(terms.rows[row])
            text = (
                f"The outlier on {day} is left out: it is collinear with a regressor that marks "
                "that week."
            )
            problem.warn(Notice(text, "outlier_left_out", days=[day]))
        return [Outlier(int(terms.rows[row]), "AO", *size) for row, size in spikes.items()]

    def decompose(
        self, problem: Problem, trend: Floats | None, outliers: Sequence[Outlier]
    ) -> Decomposition:
        terms = self._terms(problem)
        positions = [outlier.position for outlier in outliers]
        detrended = _detrend(problem, trend)
        harmonics, chosen_by = self._final_harmonics(problem, detrended, _rows(terms, outliers))
        build = partial(DiscountedRegression, terms.columns(harmonics), self.discount, positions)
        # Series with the same design and no outliers have the same yearly systems.
        key = (terms, harmonics, self.discount)
        regression = build() if positions else problem.design.shared(key, build)

        spikes = np.zeros(len(problem.y))
        for second_pass in (False, True):
            coefficients = regression.coefficients(detrended)
            fitted = regression.effect(coefficients)
            spikes[positions] = (detrended - fitted)[positions]
            next_trend = self._smooth(problem, problem.y - fitted - spikes)
            if not second_pass:
                detrended = _detrend(problem, next_trend)
        calendar = regression.effect(coefficients, len(terms.regressors))
        if self.min_trend_window is None and SHORT_SERIES <= problem.design.count < LONG_SERIES:
            adjusted = np.where(problem.design.usable, problem.y - fitted - spikes, next_trend)
            _warn_of_cycle_left(problem, adjusted, fitted - calendar)
        _warn_of_crisis(problem)

        return Decomposition(
            trend=next_trend,
            seasonal=fitted - calendar if any(harmonics) else np.zeros(len(fitted)),
            calendar=calendar,
            outlier=spikes,
            outliers=[
                dataclasses.replace(outlier, effect=float(spikes[outlier.position]))
                for outlier in outliers
            ],
            model=DWRModel(
                harmonics, chosen_by, self.discount, coefficients, terms, detrended, positions
            ),
        )

    def _final_harmonics(
        self, problem: Problem, detrended: Floats, left_out: list[int]
    ) -> tuple[Harmonics, str]:
        """Return the harmonics of the final model, and how they were chosen, in words."""
        terms = self._terms(problem)
        if self.harmonics is None:
            chosen = terms.choose(
                detrended[terms.rows], left_out, self._grid(problem), self.criterion
            )
            if chosen == (0, 0):
                text = "No seasonality was found, so no seasonal pattern is removed."
                problem.warn(Notice(text, "no_seasonality"))
            return chosen, f"chosen by {self.criterion.upper().replace('CC', 'Cc')}"
        feasible = terms.nearest_feasible(self.harmonics, left_out)
        if feasible == self.harmonics:
            return feasible, "fixed"
        text = (
            f"{len(terms.rows)} weeks cannot carry harmonics {self.harmonics}; "
            f"the smaller model {feasible} is used."
        )
        problem.warn(Notice(text, "short_series", subject="harmonics"))
        return feasible, "the most that the data can carry"

    def _grid(self, problem: Problem) -> HarmonicsGrid:
        default = SHORT_GRID if _is_short(problem) else STANDARD_GRID
        return HarmonicsGrid(
            self.yearly_grid or default.yearly, self.monthly_grid or default.monthly, default.margin
        )

    def _terms(self, problem: Problem) -> HarmonicTerms:
        grid = self._grid(problem)
        fixed = self.harmonics or (0, 0)
        largest = (max(*grid.yearly, fixed[0]), max(*grid.monthly, fixed[1]))
        terms = problem.design.shared(
            (HarmonicTerms, largest), lambda: HarmonicTerms(problem.design, largest)
        )
        if len(terms.regressors) < len(problem.design.names):
            for index, name in enumerate(problem.design.names):
                if index not in terms.regressors:
                    text = (
                        f"Regressor {name!r} is left out: it is collinear with the seasonal terms."
                    )
                    problem.warn(Notice(text, "regressor_left_out", subject=name))
        return terms

    def _smooth(self, problem: Problem, y: Floats) -> Floats:
        window = self.min_trend_window
        if window is None:
            window = SHORT_TREND_WINDOW if _is_short(problem) else 0
        return supersmooth(y, int(window))


def _is_short(problem: Problem) -> bool:
    return problem.design.count < SHORT_SERIES


def _warn_of_cycle_left(problem: Problem, adjusted: Floats, seasonal: Floats) -> None:
    """Warn if the trend has taken up a visible share of the yearly cycle.

    Between short and long series we keep boiwsa's numbers, but say when they are poor.
    """
    waves = problem.design.shared(_yearly_waves, lambda: _yearly_waves(problem.timeline))
    # In changes, a series' own drift is about as strong at one frequency as at the next.
    left = np.diff(adjusted) @ waves
    leaked = left[:2]
    whole = leaked + np.diff(seasonal) @ waves[:, :2]
    by_chance = 2 * float(np.mean(left[2:] ** 2))
    if leaked @ leaked <= max(_OVER_CHANCE * by_chance, _rounding(problem) ** 2):
        return
    if leaked @ whole > _VISIBLE_LEAK * (whole @ whole):
        share = min(leaked @ whole / (whole @ whole), 1)
        text = (
            f"The trend has taken up about {share:.0%} of the yearly cycle, which so stays in "
            "the adjusted series. Use method 'auto', or set the DWR option min_trend_window to 79."
        )
        remedy = {"method": "auto", "min_trend_window": 79}
        problem.warn(Notice(text, "cycle_in_trend", remedy=remedy))


def _yearly_waves(timeline: Timeline) -> Floats:
    """Return cosine and sine, over the changes, of one cycle a year, then of nearby frequencies."""
    turns = np.outer(np.arange(timeline.length - 1), _CYCLES_A_YEAR) / timeline.per_year
    return np.exp(2j * np.pi * turns).view(np.float64)


def _warn_of_crisis(problem: Problem) -> None:
    if (start := crisis_start(problem.y)) is not None:
        text = (
            f"Around {problem.timeline.date_at(start)} the series moves far more than in other "
            "years, which distorts DWR's factors before and after. Use method 'auto', or "
            "exclude that stretch."
        )
        problem.warn(Notice(text, "crisis", remedy={"method": "auto", "exclude": None}))


def _rounding(problem: Problem) -> float:
    return ROUNDING * float(np.fmax.reduce(np.abs(problem.y)))


def _detrend(problem: Problem, trend: Floats | None) -> Floats:
    assert trend is not None
    detrended = problem.y - trend
    # What a constant or a straight line leaves is rounding error, and can look like a pattern.
    return detrended * 0 if np.fmax.reduce(np.abs(detrended)) <= _rounding(problem) else detrended


def _rows(terms: HarmonicTerms, outliers: Sequence[Outlier]) -> list[int]:
    return np.searchsorted(terms.rows, [outlier.position for outlier in outliers]).tolist()
