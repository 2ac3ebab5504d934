"""The columns of the seasonal and calendar effects."""

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.design import Design
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._timeline import Timeline

# Sampled weekly, yearly harmonics near the 52nd look like a trend.
YEARLY, MONTHLY = 40, 8
WAVES = 2 * (YEARLY + MONTHLY)


class Terms:
    """Yearly waves, monthly waves, the regressors and their lags, each regressor of range 1."""

    def __init__(self, design: Design, lagged: bool) -> None:
        self._lagged = lagged
        self._last_week = design.regressors[-1]
        self.names = list(design.names)
        # Pairs of a family of priors and the columns that share one curve of that family.
        self.groups = [("year", slice(0, 2 * YEARLY)), ("month", slice(2 * YEARLY, WAVES))]
        count = len(design.names)
        used = design.regressors[design.usable]
        self.ranges = np.tile(np.ptp(used, axis=0), 1 + lagged)
        if count:
            self.groups.append(("regressor", slice(WAVES, WAVES + count)))
        if count and lagged:
            self.names += [f"{name}, a week later" for name in design.names]
            self.groups.append(("regressor", slice(WAVES + count, WAVES + 2 * count)))
        # A regressor has no value in a gap, which the week after it must not take for a signal.
        usual = np.median(used, axis=0)
        unknown = ~design.usable[:, None] & (design.regressors == 0)
        calendar = self._calendar(
            design.regressors, np.vstack([usual, np.where(unknown, usual, design.regressors)])
        )
        self.centres = calendar[design.usable].mean(axis=0)
        centred = calendar - self.centres
        self.matrix = np.hstack([_waves(design.timeline), centred])
        # A moving coefficient on a slow regressor would take up the trend.
        brief = 2 * (centred[4:] * centred[:-4]).sum(axis=0) < (centred**2).sum(axis=0)
        self.drifting = np.concatenate([np.ones(WAVES, dtype=np.bool_), brief])
        cycles = np.concatenate([np.arange(1, YEARLY + 1), 12 * np.arange(1, MONTHLY + 1)])
        per_week = np.repeat(cycles, 2) / design.timeline.per_year
        self.frequencies = np.abs(per_week - np.rint(per_week))

    def _calendar(self, regressors: Floats, from_week_before: Floats) -> Floats:
        lags = [from_week_before[:-1]] if self._lagged else []
        return np.hstack([regressors, *lags]) / self.ranges

    def following(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        """The waves and the calendar columns of the weeks directly after the series."""
        return _waves(future), self._calendar(regressors, np.vstack([self._last_week, regressors]))


def _waves(timeline: Timeline) -> Floats:
    return np.hstack(
        [fourier_terms(timeline, "year", YEARLY), fourier_terms(timeline, "month", MONTHLY)]
    )
