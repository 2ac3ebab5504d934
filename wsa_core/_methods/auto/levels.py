"""The slow level of a series."""

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._timeline import Timeline

_REACH = 4  # years on either side, the nearer ones counting most


def nearby_mean(values: Floats, timeline: Timeline, counted: Bools | None = None) -> Floats:
    """Return a mean of whole years around each week, so that all seasons count alike.

    If given, `counted` marks the only days that count, as for a series without weekends.
    """
    if counted is not None and not counted.all():
        share = nearby_mean(counted.astype(np.float64), timeline)
        return nearby_mean(values * counted, timeline) / share
    year = round(timeline.per_year)
    if len(values) <= year:
        return np.full(len(values), values.mean())
    years = np.convolve(values, np.full(year, 1 / year), "valid")
    places = np.arange(1.0, len(years) + 1)
    weights = np.minimum(np.minimum(places, places[::-1]), year)
    reach = round(_REACH * year)
    kernel = reach - np.abs(np.arange(1.0 - reach, reach))
    weeks = slice(reach - 1 - year // 2, reach - 1 - year // 2 + len(values))
    return np.convolve(years * weights, kernel)[weeks] / np.convolve(weights, kernel)[weeks]
