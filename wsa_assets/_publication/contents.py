"""All that the files of one publication are made from, so that they cannot disagree."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Self

import numpy as np

from wsa_assets._hashing import canonical_json, fingerprint
from wsa_assets._settings import Labels, Settings
from wsa_assets._store import (
    AsOf,
    Contents,
    Printed,
    Result,
    State,
    Vintage,
    chosen_vintage,
    labels_of,
    names_of,
    printed_figures,
    read_labels,
    require_whole,
    time_text,
)
from wsa_core import WsaError
from wsa_core._engine import WEEKLY, Ints
from wsa_core._totals import in_units

_MOST_UNITS = 1e15  # A spreadsheet keeps fifteen digits.
_MOST_FAULTS = 5


@dataclass(frozen=True)
class Publication:
    """A vintage with its labels. Its figures are read when they are first needed.

    Attributes
    ----------
    releases
        The vintages in its matrix and its notes, the earliest first. Its own is among them.
    panel
        The panel's name, which stands in for a title and a dataflow that are not given.
    """

    store: Contents
    row: Vintage
    labels: Labels
    releases: Sequence[Vintage]
    panel: str | None

    @classmethod
    def of(
        cls, store: Contents, settings: Settings, as_of: AsOf = None, draft: bool = False
    ) -> Self:
        """Choose the vintage. With `draft` it is the next to come out: first one under embargo."""
        ledger = store.ledger
        embargoed = ledger.embargoed if draft and as_of is None else None
        row = embargoed or chosen_vintage(ledger, as_of, draft)
        require_whole(row)
        releases = [
            each
            for each in ledger.vintages
            if each == row or (each.is_out and (as_of is None or each.vintage < row.vintage))
        ]
        labels = labels_of(store, row, settings, as_released=as_of is not None)
        return cls(store, row, labels, releases, settings.name)

    def check(self) -> None:
        """Refuse what no file could hold: a faulty code, or a figure with too many digits."""
        if faults := list(dict.fromkeys(self.labels.faulty_codes(self.names).values())):
            more = len(faults) - _MOST_FAULTS
            rest = [f"And {more:,} more like these."] if more > 0 else []
            raise WsaError(" ".join([*faults[:_MOST_FAULTS], *rest, "Nothing was written."]))
        for name, decimals in self.printed.decimals.items():
            exact = self.printed.exact[name]
            sizes = np.abs(np.nan_to_num([exact.observed.values, exact.adjusted.values]))
            if in_units(sizes, decimals).max() >= _MOST_UNITS:
                raise WsaError(
                    f"With {decimals} decimals, {name!r} has more digits than the 15 that a "
                    "spreadsheet keeps. Set fewer decimals for it. Nothing was written."
                )

    @property
    def title(self) -> str:
        return self.labels.panel.title or self.panel or "Seasonally adjusted series"

    def title_of(self, name: str) -> str:
        """Return what a series is called in public."""
        return self.labels.of(name).title or name

    @property
    def warning(self) -> str | None:
        """Return the words that mark a vintage which is not out, or no longer stands."""
        if self.row.state is State.WITHDRAWN:
            return "WITHDRAWN. These figures no longer stand."
        if self.row.is_out:
            return None
        if self.row.published_at:
            return f"EMBARGOED until {time_text(self.row.published_at)}. Do not publish before."
        return "EMBARGOED. This is a draft, and not for publication."

    @property
    def embargo(self) -> str | None:
        """Return the warning if the vintage is not out."""
        return None if self.row.is_out else self.warning

    @property
    def released(self) -> str | None:
        """Return the time of its release as ISO 8601 has it, unless that is not settled."""
        return f"{self.row.published_at:%Y-%m-%dT%H:%M:%SZ}" if self.row.published_at else None

    @property
    def is_relabelled(self) -> bool:
        """Say whether its labels are not those that the vintage keeps."""
        return self.labels != read_labels(self.store.parts, self.row.vintage)

    @cached_property
    def stamp(self) -> str:
        """Return a digest that changes whenever the files would."""
        labels = canonical_json([self.labels.panel.model_dump(), self.labels.series])
        states = [(each.vintage, each.state.value, each.trimmed) for each in self.releases]
        facts = (self.row.vintage, self.row.fingerprint, self.released, self.panel)
        return fingerprint(*facts, labels, canonical_json(states), version("wsa"))

    @cached_property
    def printed(self) -> Printed:
        decimals = self.labels.decimals(names_of(self.store, self.row.vintage))
        return printed_figures(self.store, self.row, decimals)

    @cached_property
    def names(self) -> list[str]:
        """Return the series: totals first, the largest at the top, then the rest as delivered."""
        sizes: dict[str, int] = {}
        for total in self.printed.totals:
            sizes[total.name] = 1 + sum(sizes.get(part, 1) for part in total.parts)
        return sorted(self.printed.exact, key=lambda name: -sizes.get(name, 0))

    @cached_property
    def results(self) -> list[Result]:
        """Return the series' results, in the order of `names`."""
        by_name = {result.name: result for result in self.store.results(self.row.vintage)}
        return [by_name[name] for name in self.names]

    @cached_property
    def days(self) -> Ints:
        """Return every date that any series has, as day numbers."""
        timelines = {series.timeline for series in self.printed.adjusted.values()}
        return np.unique(np.concatenate([timeline.days for timeline in timelines]))

    @cached_property
    def steps(self) -> set[int]:
        """Return the days from one figure to the next, which are two numbers in a mixed panel."""
        return {series.timeline.step for series in self.printed.adjusted.values()}

    @property
    def date_heading(self) -> str:
        return "Week ending" if self.steps == {WEEKLY} else "Date"
