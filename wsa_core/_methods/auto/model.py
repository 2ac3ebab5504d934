"""A fit of `auto`, and the account that it gives of itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._errors import listing
from wsa_core._methods.auto.borrowed import Pattern, unit_of
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.restoring import Amounts, Ratios
from wsa_core._methods.auto.weekly import Loan
from wsa_core._methods.base import Decision, Model
from wsa_core._methods.robust.model import RobustModel
from wsa_core._methods.robust.terms import CYCLES
from wsa_core._timeline import WEEKLY, Timeline

_PART_NAMES = {"year": "yearly pattern", "month": "monthly pattern"}


@dataclass(frozen=True)
class AutoModel(Model):
    """The choices of a fit, and the `underlying` model of the method that did the estimation."""

    underlying: Model
    _choices: Choices
    _bounds_given: bool
    _loan: Loan | None
    _restore: Ratios | Amounts
    _timeline: Timeline
    _has_holidays: bool

    @property
    def choices(self) -> dict[str, Any]:
        return self._choices.as_json()

    @property
    def crises(self) -> pl.DataFrame:
        """Return the `first` and `last` week of each stretch whose excess is given no season."""
        crises = self._restore.crises if isinstance(self._restore, Ratios) else []
        date_at = self._timeline.date_at
        rows = [(date_at(crisis.start), date_at(crisis.stop - 1)) for crisis in crises]
        return pl.DataFrame(rows, schema={"first": pl.Date, "last": pl.Date}, orient="row")

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        seasonal, calendar = self.underlying.project(future, regressors)
        if self._loan:
            borrowed = self._loan.effects(future)
            seasonal, calendar = seasonal + borrowed[0], calendar + borrowed[1]
        return self._restore(seasonal, calendar)

    def describe(self) -> list[str]:
        return self.underlying.describe()

    def coefficients(self) -> pl.DataFrame:
        return self.underlying.coefficients()

    def pattern(self, name: str, values: Floats) -> Pattern:
        """Return the latest pattern of a weekly series, to be lent under its name."""
        assert isinstance(self.underlying, RobustModel)
        unit = unit_of(values, self._choices.scale or "plain")
        waves = {str(cycle): self.underlying.wave_coefficients(cycle) for cycle in CYCLES}
        terms = self.coefficients().select("term", "estimate").rows()
        return Pattern(
            (name,),
            {cycle: (wave / unit).tolist() for cycle, wave in waves.items() if wave is not None},
            {term: estimate / unit for term, estimate in terms},
        )

    @property
    def decisions(self) -> list[Decision]:
        return [*self._scale(), *self._patterns(), *self._calendar(), *self._restoring()]

    def _scale(self) -> Iterator[Decision]:
        if self._choices.scale == "root":
            reason = "they steady the noise of counts"
            yield Decision("scale", "estimated on square roots", reason)

    def _patterns(self) -> Iterator[Decision]:
        choices = self._choices
        if self._timeline.step != WEEKLY:
            yield from self.underlying.decisions
            return
        parts = [name for part, name in _PART_NAMES.items() if part in (choices.parts or ())]
        if self._loan and not self._loan.pattern.lenders:
            reason = "the series is short, and no longer one has a pattern that fits it"
            yield Decision("borrowing", "none", reason)
        elif self._loan:
            lenders = listing([repr(name) for name in self._loan.pattern.lenders], most=12)
            reason = (
                "the series is short, and resembles these most; the pattern is "
                f"{self._loan.size:.2f} times as large in it"
            )
            yield Decision("borrowing", f"pattern from {lenders}", reason)
        if parts:
            beyond = " beyond the borrowed one" if self._loan else ""
            yield Decision(
                "seasonality", " and ".join(parts), f"kept as far as the data show it{beyond}"
            )
        elif not self._loan:
            yield Decision("seasonality", "none", "the data show no yearly or monthly pattern")
        if choices.changed_on:
            reason = "the years since agree with each other, and not with those before"
            yield Decision("pattern change", f"relearnt from about {choices.changed_on}", reason)

    def _calendar(self) -> Iterator[Decision]:
        parts = self._choices.parts
        weekly = self._timeline.step == WEEKLY
        if self._has_holidays and weekly and parts is not None and (parts or not self._loan):
            weeks = {"holidays": "in their own week", "lags": "in the week after"}
            kept = " and ".join(text for part, text in weeks.items() if part in parts)
            reason = "the data show such effects" if kept else "none has an effect of its own"
            yield Decision("public holidays", kept or "left out", reason)
        table = self.coefficients().select("term", "estimate", "t")
        for term, estimate, t in table.filter(pl.col("term").is_in(self._choices.events)).rows():
            if self._choices.scale == "log":
                size = f"{np.expm1(estimate):+.1%}"
            elif self._choices.scale == "root":
                size = f"about {2 * estimate:+.1%}"
            else:
                size = f"{estimate:+.3g}"
            moved = "its week" if weekly else "the series"
            reason = f"each day of it moves {moved} by {size}; t = {t:.1f}"
            yield Decision("calendar", term, reason)

    def _restoring(self) -> Iterator[Decision]:
        for first, last in self.crises.rows():
            reason = "the level rose suddenly, and what was added shows no season of its own"
            yield Decision("crisis", f"additive from {first} to {last}", reason)
        if isinstance(self._restore, Ratios) and self._restore.limited.any():
            dates = self._timeline.name_dates(self._restore.limited)
            reason = "the series is usually low then but was not, so a ratio would invent a figure"
            yield Decision("limit", f"additive on {dates}", reason)
        low, high = self._choices.bounds or (-np.inf, np.inf)
        if self._bounds_given:
            yield Decision("bounds", f"from {low:g} to {high:g}", "as set")
        elif np.isfinite(high):
            yield Decision("bounds", f"from 0 to {high:g}", "the values look like shares")
        elif np.isfinite(low):
            yield Decision("bounds", "never below 0", "the values look like amounts or counts")
