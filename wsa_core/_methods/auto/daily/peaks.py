"""Days that stand out every year, though no table lists them, such as 14 February for a florist."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.ndimage import median_filter

from wsa_core._arrays import Floats, Ints
from wsa_core._calendar.events import event_days
from wsa_core._methods.auto.daily.background import Background
from wsa_core._methods.auto.daily.day_types import WEEKDAY_NAMES, DayTypes
from wsa_core._methods.robust.background import NOISE
from wsa_core._numerics.gaps import bridged
from wsa_core._timeline import WEEKLY

_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_ORDINALS = ("First", "Second", "Third", "Fourth")
_FEAST_REACH, _EASTER_REACH = 10, 63  # days

_MOST_PEAKS = 40
# A year counts with a t ratio of at most this, and the years but the best must reach it together.
# About a thousand days are tried, so a lower bar would let some in by chance.
_CLEAR = 3.5


@lru_cache(maxsize=1)  # A fit asks several times.
def candidates(days: DayTypes) -> dict[str, Ints]:
    """Return by name the days that recur each year, as positions among the `inner` days."""
    month, date, weekday = (
        each[days.inner] for each in (days.month, days.day_of_month, days.weekday)
    )
    last_week = days.days_left[days.inner] < WEEKLY
    found = dict(_feast_days(days))
    found |= _grouped(31 * (month - 1) + date - 1, _date_names())
    kind = WEEKLY * (month - 1) + weekday
    places = np.where(date <= 4 * WEEKLY, 4 * kind + (date - 1) // WEEKLY, -1)
    found |= _grouped(places, _weekday_names(_ORDINALS))
    return found | _grouped(np.where(last_week, kind, -1), _weekday_names(("Last",)))


def _grouped(keys: Ints, names: list[str]) -> dict[str, Ints]:
    """Return the positions of each key under its name. A key of -1 has none."""
    order = np.argsort(keys, kind="stable")
    edges = np.searchsorted(keys[order], np.arange(len(names) + 1)).tolist()
    return {name: order[edges[key] : edges[key + 1]] for key, name in enumerate(names)}


@lru_cache(maxsize=1)
def _date_names() -> list[str]:
    return [f"{day} {month}" for month, day in product(_MONTHS, range(1, 32))]


@lru_cache(maxsize=2)
def _weekday_names(ordinals: tuple[str, ...]) -> list[str]:
    named = product(_MONTHS, WEEKDAY_NAMES, ordinals)
    return [f"{ordinal} {weekday} of {month}" for month, weekday, ordinal in named]


def _feast_days(days: DayTypes) -> Iterator[tuple[str, Ints]]:
    inner = days.days[days.inner]
    for label, dates in _around_feasts(days.table.code if days.table else None):
        places = dates - inner[0]
        yield label, places[(places >= 0) & (places < len(inner))]


def _around_feasts(country: str | None) -> Iterator[tuple[str, Ints]]:
    for name, (dates, _) in event_days(country).items() if country else ():
        reach = _EASTER_REACH if name == "Easter" else _FEAST_REACH
        for offset in range(-reach, reach + 1) if name != "Christmas" else ():
            yield f"{name}, day {offset}" if offset else name, dates + offset


def peak_names(country: str | None) -> list[str]:
    """Return the names of all the `candidates` in a country."""
    feasts = (label for label, _ in _around_feasts(country))
    return [*feasts, *_date_names(), *_weekday_names(_ORDINALS), *_weekday_names(("Last",))]


def without_peaks(residual: Floats, peaks: Iterable[Ints]) -> Floats:
    """Take from the days of each peak their median height over the fortnight around them."""
    filled, lowered = bridged(residual), residual.copy()
    around = median_filter(filled, 2 * WEEKLY + 1, mode="mirror")
    for days in peaks:
        if len(seen := days[~np.isnan(residual[days])]):
            lowered[seen] -= np.median((lowered - around)[seen])
    return lowered


def find_peaks(residual: Floats, background: Background, tried: dict[str, Ints]) -> tuple[str, ...]:
    """Return the recurring days that stand out in a residual, by picking the clearest in turn."""
    names = list(tried)
    # A row of positions for each candidate. Short rows end in one that is past the last day.
    places = np.full((len(names), max(map(len, tried.values()))), len(residual))
    for row, positions in zip(places, tried.values(), strict=True):
        row[: len(positions)] = positions
    seen = np.append(~np.isnan(residual), False)[places]
    others = np.maximum(seen.sum(axis=1) - 1, 1)
    residual, picked = residual.copy(), list[int]()
    # Each peak has raised the volatility around itself, so the days are judged as if all were calm.
    variances = np.tile(background.calm, (len(residual), 1))
    while len(picked) < _MOST_PEAKS:
        smoothed = background.smooth(residual, variances)
        information = np.abs(smoothed.information[:, NOISE]) + 1e-12
        t = np.append(smoothed.scores[:, NOISE] / np.sqrt(information), 0)[places] * seen
        t /= background.strictness
        t *= np.sign(t.sum(axis=1))[:, None]
        strength, evidence = (
            (each.sum(axis=1) - each.max(axis=1)) / np.sqrt(others)
            for each in (t, t.clip(-_CLEAR, _CLEAR))
        )
        strength[evidence < _CLEAR] = strength[picked] = 0
        best = int(strength.argmax())
        if strength[best] <= 0:
            break
        picked.append(best)
        days = places[best, seen[best]]
        residual[days] -= smoothed.scores[days, NOISE] / information[days]
    return tuple(names[index] for index in sorted(picked))
