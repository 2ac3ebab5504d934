"""A fit of `auto`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from wsa_core._arrays import Floats
from wsa_core._methods.auto.account import Account
from wsa_core._methods.auto.borrowed import Pattern, unit_of
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.restoring import Amounts, Ratios
from wsa_core._methods.auto.weekly import Loan
from wsa_core._methods.base import Decision, Model
from wsa_core._methods.named_effects import NamedEffects, Span
from wsa_core._methods.overrule import Overrule
from wsa_core._methods.robust.model import RobustModel
from wsa_core._methods.robust.terms import CYCLES
from wsa_core._timeline import Timeline


@dataclass(frozen=True)
class AutoModel(Model):
    """The choices of a fit, and the `underlying` model of the method that did the estimation."""

    underlying: Model
    _choices: Choices
    _account: Account
    _loan: Loan | None
    _restore: Ratios | Amounts
    _timeline: Timeline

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

    def _named_effects(self, span: Span) -> NamedEffects:
        effects = self.underlying._named_effects(span)
        if self._loan:
            effects = self._loan.added_to(effects, span.timeline)
        return self._restore.named_effects(effects, span)

    def describe(self) -> list[str]:
        return self.underlying.describe()

    def coefficients(self) -> pl.DataFrame:
        """Return the regression table. Estimates on square roots are turned into amounts.

        Those are at the level of the last week, and the column `on_square_roots` has the originals.
        """
        table = self.underlying.coefficients()
        if not (self._choices.scale == "root" and isinstance(self._restore, Amounts)):
            return table
        in_units = pl.col("estimate", "std_error") * self._restore.slope
        return table.with_columns(in_units, on_square_roots="estimate")

    def pattern(self, name: str, values: Floats) -> Pattern:
        """Return the latest pattern of a weekly series, to be lent under its name."""
        assert isinstance(self.underlying, RobustModel)
        unit = unit_of(values, self._choices.scale or "plain")
        waves = {str(cycle): self.underlying.wave_coefficients(cycle) for cycle in CYCLES}
        terms = self.underlying.coefficients().select("term", "estimate").rows()
        return Pattern(
            (name,),
            {cycle: (wave / unit).tolist() for cycle, wave in waves.items() if wave is not None},
            {term: estimate / unit for term, estimate in terms},
        )

    @property
    def decisions(self) -> list[Decision]:
        return [decision for decision, _ in self._entries]

    def _overrules(self) -> list[Overrule | None]:
        return [overrule for _, overrule in self._entries]

    @cached_property
    def _entries(self) -> list[tuple[Decision, Overrule]]:
        return list(
            self._account.entries(self.underlying, self._loan, self._restore, self._timeline)
        )
