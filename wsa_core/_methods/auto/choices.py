"""What `auto` chose for a series, in a form that can be stored and kept fixed."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

from wsa_core._methods.auto.borrowed import Pattern
from wsa_core._methods.auto.scales import Scale
from wsa_core._numerics.bounds import Bounds


@dataclass(frozen=True)
class Choices:
    """The choices for one series. None stands for one that is still to be made, or does not apply.

    Attributes
    ----------
    scale
        What the pattern is estimated on.
    parts
        Which of "year", "month", "holidays" and "lags" a weekly series has; a daily one has
        "week", "month" and "year", or none.
    events
        Further calendar effects, by their names in `events_of`. For a daily series they are its
        peaks, by their names in `daily.peaks.candidates`.
    kept
        The events that stand for occasions which the user keeps, and for which none was chosen.
    changed_on
        The first week of the present yearly pattern, if there was another before it.
    borrowed
        The pattern that a young series takes from longer ones.
    bounds
        The limits that the adjusted series stays within. JSON has null for an infinite one.
    """

    scale: Scale | None = None
    parts: tuple[str, ...] | None = None
    events: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()
    changed_on: date | None = None
    borrowed: Pattern | None = None
    bounds: Bounds | None = None

    def as_json(self) -> dict[str, Any]:
        stored = dataclasses.asdict(self)
        if not self.kept:
            del stored["kept"]
        if self.changed_on:
            stored["changed_on"] = self.changed_on.isoformat()
        if self.bounds:
            stored["bounds"] = [bound if math.isfinite(bound) else None for bound in self.bounds]
        if self.borrowed:
            stored["borrowed"]["lenders"] = list(self.borrowed.lenders)
        return stored | {key: list(item) for key, item in stored.items() if isinstance(item, tuple)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        parts, changed_on, borrowed = map(stored.get, ("parts", "changed_on", "borrowed"))
        events, bounds = stored.get("events", ()), stored.get("bounds")
        if stored.get("daily"):  # Releases up to 0.2 chose for `amb`, which says nothing here.
            parts, events = None, ()
        if bounds:
            low, high = bounds
            bounds = (-math.inf if low is None else low, math.inf if high is None else high)
        if borrowed:
            borrowed = Pattern(**borrowed | {"lenders": tuple(borrowed["lenders"])})
        return cls(
            scale=stored.get("scale"),
            parts=None if parts is None else tuple(parts),
            events=tuple(events),
            kept=tuple(stored.get("kept", ())),
            changed_on=date.fromisoformat(changed_on) if changed_on else None,
            borrowed=borrowed or None,
            bounds=bounds,
        )
