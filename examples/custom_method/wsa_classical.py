"""The classical decomposition: a moving average, then a mean for each week of the year."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

import wsa_core as wsa


def week_of_year(timeline):
    days = (timeline.dates - timeline.dates.astype("datetime64[Y]")).astype(int)
    return np.minimum(days // 7, 51)


@dataclass(frozen=True)
class WeeklyMeans(wsa.Model):
    means: np.ndarray
    calendar_effects: np.ndarray

    def project(self, future, regressors):
        return self.means[week_of_year(future)], regressors @ self.calendar_effects


@dataclass(frozen=True, kw_only=True)
class Classical(wsa.Method):
    name = "classical"

    window: int = 53
    threshold: float = 6.0  # in median absolute residuals

    def preliminary_trend(self, problem):
        weeks, usable = np.arange(len(problem.y)), problem.design.usable
        return uniform_filter1d(np.interp(weeks, weeks[usable], problem.y[usable]), self.window)

    def find_outliers(self, problem, trend):
        fit = self.decompose(problem, trend, problem.known_outliers)
        size = np.abs(problem.y - trend - fit.seasonal - fit.calendar - fit.outlier)
        far = problem.searchable & (size > self.threshold * np.nanmedian(size) + 1e-9)
        return [*problem.known_outliers, *map(wsa.Outlier, np.flatnonzero(far).tolist())]

    def decompose(self, problem, trend, outliers):
        design, spiked = problem.design, [outlier.position for outlier in outliers]
        columns = np.hstack([np.eye(52)[week_of_year(problem.timeline)], design.regressors])
        rows = np.setdiff1d(np.flatnonzero(design.usable), spiked)
        estimates = np.linalg.lstsq(columns[rows], (problem.y - trend)[rows])[0]
        model = WeeklyMeans(estimates[:52], estimates[52:])
        seasonal, calendar = model.project(problem.timeline, design.regressors)
        spikes = np.zeros(len(trend))
        spikes[spiked] = (problem.y - trend - seasonal - calendar)[spiked]
        sized = [wsa.Outlier(week, "AO", spikes[week]) for week in spiked]
        return wsa.Decomposition(trend, seasonal, calendar, spikes, sized, model)
