"""The entry point for a joint canonical fit, and its result."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import polars as pl

from wsa_core._api.each import PanelFits
from wsa_core._api.options import DatesMark, Hints
from wsa_core._api.panel_job import PanelJob
from wsa_core._api.result import Adjustment
from wsa_core._arrays import ColumnLike, DateLike, Floats, as_date, as_floats
from wsa_core._calendar.terms import Holiday, WorkingDays
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._engine.components import in_units, stack
from wsa_core._engine.fitting import Fit
from wsa_core._engine.specification import OutlierLike
from wsa_core._engine.transform import TransformSetting
from wsa_core._errors import WsaError, require_choice
from wsa_core._methods.canonical import Canonical
from wsa_core._methods.canonical.components import frequency_response, seasonal_period
from wsa_core._methods.canonical.model import CanonicalModel
from wsa_core._methods.canonical.moments import condition_numbers
from wsa_core._numerics.threads import one_thread
from wsa_core._panel.fits import settled_fit
from wsa_core._timeline import DAILY, WEEKLY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The default frequencies, per harmonic, so that the grid meets the bottom of every notch.
_GRID = {WEEKLY: 50, DAILY: 400}


def adjust_jointly(
    data: Any,
    *,
    method: str | Canonical = "canonical",
    transform: TransformSetting = "auto",
    country: str | None = None,
    calendar: Sequence[Holiday | WorkingDays] = (),
    regressors: RegressorsLike | None = None,
    outliers: Iterable[OutlierLike] | None = None,
    exclude: Iterable[tuple[DateLike, DateLike]] | None = None,
    dates_mark: DatesMark | None = None,
    **hints: Unpack[Hints],
) -> "JointAdjustment":
    """Adjust as `adjust_panel` does by the canonical method, but return the joint model too.

    `data` may contain a single series.
    """
    job = PanelJob(
        data,
        method=method,
        transform=transform,
        country=country,
        calendar=calendar,
        regressors=regressors,
        outliers=outliers,
        exclude=exclude,
        dates_mark=dates_mark,
        **hints,
    )
    if not isinstance(job.spec.method, Canonical):
        raise WsaError(
            f"Method {job.spec.method.name!r} has no joint model. Use method 'canonical', or "
            "adjust_panel."
        )
    if job.benchmarks:
        raise WsaError("A joint model cannot be benchmarked. Use adjust_panel or adjust_each.")
    fits = [fit for _, fit in job.results(settled_fit, keep_fits=True)]
    job.run.require_any()
    job.warn()
    return JointAdjustment(fits, job.run.failures)


class JointAdjustment(PanelFits[Adjustment[CanonicalModel]]):
    """Series that were adjusted together: `joint[name]` is the `Adjustment` of one."""

    def __init__(self, fits: Sequence[Fit], failures: Mapping[str, str] | None = None) -> None:
        model = fits[0].parts.model
        assert isinstance(model, CanonicalModel)
        super().__init__({fit.start.series.name: Adjustment(fit) for fit in fits}, failures or {})
        self._fits = fits
        self._model = model
        self._joint = model.group_fit

    @property
    def covariances(self) -> dict[str, Floats]:
        """Return each component's matrix, on the transformed scale, as `Canonical` takes them."""
        return self._model.covariances

    @property
    def condition_numbers(self) -> dict[str, Floats]:
        """Return, by component, log(1 - R^2) of each series' shock on those of earlier series."""
        return {name: condition_numbers(matrix) for name, matrix in self.covariances.items()}

    @property
    def log_likelihood(self) -> float:
        """Return the exact Gaussian log likelihood of the transformed, differenced data."""
        return self._joint.regression.log_likelihood

    def components(self, *names: str) -> pl.DataFrame:
        """Return series, date, and each named component (all by default) with its `_se`.

        They are on the transformed scale, where the standard errors apply. "adjusted" is free of
        additive outliers, and is the model's estimate in a gap.
        """
        signals = self._joint.signals
        for name in names:
            require_choice("component", name, signals)
        with one_thread():
            extracted = self._joint.extract({name: signals[name] for name in names or signals})
        columns = [
            {
                name + suffix: values[self._joint.group.span(index), index]
                for name, signal in extracted.items()
                for suffix, values in (("", signal.estimate), ("_se", signal.error))
            }
            for index in range(len(self))
        ]
        return stack([fit.start.series.timeline for fit in self._fits], columns, self._labels)

    def forecast(
        self, weeks: int, *, level: float = 0.95, regressors: RegressorsLike | None = None
    ) -> pl.DataFrame:
        """Forecast the weeks (or days) after each series' last, by the joint model.

        Series, date, mean, lower and upper are in the units of the series, and `std_error` is on
        the transformed scale. `regressors` are those of `Adjustment.project`.
        """
        if not (isinstance(level, Real) and 0 < level < 1):
            raise WsaError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        with one_thread():
            projected = [fit.project(weeks, regressors=regressors) for fit in self.values()]
            total = self._joint.extract({"y": self._joint.total(with_calendar=False)}, weeks)["y"]
        reach = NormalDist().inv_cdf((1 + level) / 2)
        columns = []
        for index, (fit, effects) in enumerate(zip(self._fits, projected, strict=True)):
            log = fit.start.transform.log
            start = self._joint.group.span(index).stop
            calendar = effects["calendar"].to_numpy()
            centre = total.estimate[start:][:weeks, index] + (np.log(calendar) if log else calendar)
            error = total.error[start:][:weeks, index]
            columns.append(
                {
                    "mean": np.exp(centre + error**2 / 2) if log else centre,
                    "lower": in_units(centre - reach * error, log),
                    "upper": in_units(centre + reach * error, log),
                    "std_error": error,
                }
            )
        timelines = [fit.start.series.timeline.following(weeks) for fit in self._fits]
        return stack(timelines, columns, self._labels)

    def frequency_response(
        self, component: str = "adjusted", frequencies: ColumnLike | None = None
    ) -> pl.DataFrame:
        """Return how much of a wave in series `input` is passed to a component of `series`.

        Frequencies are in cycles per observation, from 0 to 0.5. The filter is the one that
        applies far from the ends and from gaps, on the transformed scale.
        """
        require_choice("component", component, self._joint.signals)
        step = self._joint.group.timeline.step
        steps = _GRID[step] * seasonal_period(step)
        grid = np.arange(int(steps / 2) + 1) / steps
        cycles = grid if frequencies is None else as_floats(frequencies, "frequencies")
        if not ((cycles >= 0) & (cycles <= 0.5)).all():
            raise WsaError("frequencies must lie from 0 to 0.5 cycles per observation.")
        joint, count = self._joint, len(self)
        varying = joint.group.varying
        names = joint.signals[component].components
        scales = joint.group.scales[varying]
        responses = np.zeros((count, count, len(cycles)))
        standardised = frequency_response(joint.extracted, joint.sigma, names, 2 * np.pi * cycles)
        responses[np.ix_(varying, varying)] = np.moveaxis(
            standardised * scales[:, None] / scales, 0, 2
        )
        outputs, inputs, positions = np.indices(responses.shape).reshape(3, -1)
        return pl.DataFrame(
            {
                "series": self._labels.gather(outputs),
                "input": self._labels.gather(inputs),
                "frequency": cycles[positions],
                "response": responses.ravel(),
            }
        )

    def plot(
        self,
        series: str | None = None,
        *,
        components: Sequence[str] = (),
        since: DateLike | None = None,
    ) -> "Figure":
        """Draw one series' components (the first's by default), in bands of two standard errors.

        `since` is the first date to draw; a day-of-week pattern shows only over a few months.
        """
        from wsa_core._plots.joint import plot_bands

        name = next(iter(self)) if series is None else series
        require_choice("series", name, self)
        split = ["seasonal_year", "seasonal_week"] if self._joint.hp_ratio else ["seasonal"]
        chosen = [components] if isinstance(components, str) else list(components)
        frame = self.components(*(chosen or ["adjusted", "trend", *split, "irregular"]))
        shown = frame.filter(pl.col("series") == name).with_columns(observed=self[name].observed)
        if since is not None:
            shown = shown.filter(pl.col("date") >= as_date(since, "since"))
        if shown.is_empty():
            raise WsaError(f"Series {name!r} ends before {since}. Choose an earlier date.")
        return plot_bands(shown, name, self[name].transform == "log")

    def plot_frequency_response(self, component: str = "adjusted") -> "Figure":
        """Draw a panel for each series, with its filter's response to every series."""
        from wsa_core._plots.joint import plot_responses

        per_year = self._joint.group.timeline.per_year
        return plot_responses(self.frequency_response(component), component, per_year)

    @property
    def _labels(self) -> pl.Series:
        return pl.Series("series", list(self), pl.String)
