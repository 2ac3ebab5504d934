"""Changes to an adjusted series, made in its own units, since only those add up."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._engine.components import Components, complete
from wsa_core._revisions.estimate import Estimate


def moved(estimate: Estimate, change: Floats, *, smooth: bool = False) -> Estimate:
    """Add a change to the adjusted series, and take it from the seasonal.

    A `smooth` change moves the trend too, and its last value carries into the projection.
    """
    if not change.any():
        return estimate
    old, log, projection = estimate.components, estimate.log, estimate.projection
    shift = change
    if log:
        shift = 1 + np.divide(change, estimate.level, out=np.zeros_like(change), where=change != 0)
    add, remove = (np.multiply, np.divide) if log else (np.add, np.subtract)
    new = {name: remove(old[name], shift) for name in ("seasonal", *_longest_cycle(old))}
    if smooth:
        new["trend"] = add(old["trend"], shift)
        if projection:
            projection = {**projection, "seasonal": remove(projection["seasonal"], shift[-1])}
    components = complete(old["observed"], old | new, log)
    # A published figure may differ in its last digit from the one that its factors give.
    np.copyto(components["adjusted"], old["adjusted"], where=change == 0)
    return replace(estimate, components=components, projection=projection)


def _longest_cycle(components: Components) -> list[str]:
    """Name the part of a split seasonal that takes a change, so that the parts still add up."""
    parts = [name for name in components if name.startswith("seasonal_")]
    return ["seasonal_year"] if "seasonal_year" in parts else parts[-1:]


def factors_in_units(level: Floats | float, factors: Mapping[str, Floats], log: bool) -> Floats:
    """Return two rows: the seasonal and the calendar effect on an adjusted series at `level`."""
    seasonal, calendar = factors["seasonal"], factors["calendar"]
    if log:
        return np.array([level * (seasonal - 1), level * seasonal * (calendar - 1)])
    return np.array([seasonal, calendar])


def factors_from_units(level: Floats | float, effects: Floats, log: bool) -> dict[str, Floats]:
    """Turn the two rows of `factors_in_units` back into factors."""
    seasonal, calendar = effects
    if log:
        return {"seasonal": 1 + seasonal / level, "calendar": 1 + calendar / (level + seasonal)}
    return {"seasonal": seasonal, "calendar": calendar}
