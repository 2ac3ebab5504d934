"""The components of a series in its own units, and the frames that contain them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._methods.base import Decomposition, Outlier
from wsa_core._timeline import Timeline, days_end_to_end

COMPONENTS = ("observed", "adjusted", "trend", "seasonal", "calendar", "outlier", "irregular")
# A further component: what reconciling and benchmarking added to the adjusted series.
BALANCING = "balancing"
# The components above by name, then any further columns of the method's.
Components: TypeAlias = dict[str, Floats]


def in_units(effect: Floats, log: bool) -> Floats:
    """Return a level or a ratio, from its value on the scale where components add up."""
    return np.exp(effect) if log else effect


def components_of(observed: Floats, parts: Decomposition, log: bool) -> Components:
    """Undo the transform, and complete a method's result."""
    estimated = {name: in_units(getattr(parts, name), log) for name in COMPONENTS[2:6]}
    extras = {
        name: in_units(values, log and name.startswith("seasonal_"))
        for name, values in parts.extras.items()
    }
    return complete(observed, estimated | extras, log)


def without_factors(observed: Floats, factors: Mapping[str, Floats], log: bool) -> Floats:
    """Take the seasonal and the calendar effect out of a series."""
    remove = np.divide if log else np.subtract
    return remove(remove(observed, factors["seasonal"]), factors["calendar"])


def complete(observed: Floats, estimated: Mapping[str, Floats], log: bool) -> Components:
    """Derive the adjusted series and the irregular, so that the components rebuild the input."""
    remove = np.divide if log else np.subtract
    adjusted = without_factors(observed, estimated, log)
    irregular = remove(remove(adjusted, estimated["trend"]), estimated["outlier"])
    derived = {"observed": observed, "adjusted": adjusted, "irregular": irregular}
    return dict.fromkeys(COMPONENTS, observed) | dict(estimated) | derived


def level_of(components: Components, log: bool) -> Floats:
    """Return the adjusted series, with trend and outliers standing in for it in a gap."""
    adjusted = components["adjusted"]
    gaps = np.isnan(adjusted)
    if not gaps.any():
        return adjusted
    trend, outlier = components["trend"], components["outlier"]
    return np.where(gaps, trend * outlier if log else trend + outlier, adjusted)


def stack(
    timelines: Sequence[Timeline],
    columns: Sequence[Mapping[str, Floats]],
    labels: pl.Series | None = None,
) -> pl.DataFrame:
    """Put several series in one frame: each one's label, its dates, and its columns or null."""
    names = dict.fromkeys(name for by_name in columns for name in by_name)
    days = days_end_to_end(timelines)

    def joined(name: str) -> pl.Series:
        pieces = [
            by_name[name] if name in by_name else np.full(timeline.length, np.nan)
            for timeline, by_name in zip(timelines, columns, strict=True)
        ]
        values = np.concatenate(pieces)
        return pl.Series(name, values, nan_to_null=bool(np.isnan(values).any()))

    frame = pl.DataFrame([pl.Series("date", days).cast(pl.Date), *map(joined, names)])
    if labels is None:
        return frame
    owners = np.repeat(
        np.arange(len(labels), dtype=np.uint32), [timeline.length for timeline in timelines]
    )
    return frame.insert_column(0, labels.gather(owners))


def outlier_frame(outliers: Iterable[Outlier], timeline: Timeline, log: bool) -> pl.DataFrame:
    """Return each outlier's date, kind, effect (a ratio under logs) and t ratio, in date order."""
    rows = []
    for outlier in sorted(outliers, key=lambda outlier: (outlier.position, outlier.kind)):
        effect = float(np.exp(outlier.effect)) if log else outlier.effect
        rows.append((timeline.date_at(outlier.position), outlier.kind, effect, outlier.t))
    schema = {"date": pl.Date, "kind": pl.String, "effect": pl.Float64, "t": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row").fill_nan(None)


def mean_change(adjusted: Floats, timeline: Timeline) -> float:
    """Return the mean absolute change of the last two years, as a yardstick for a correction."""
    recent = adjusted[~np.isnan(adjusted)][-int(2 * timeline.per_year) :]
    return float(np.abs(np.diff(recent)).mean()) if len(recent) > 1 else 0.0
