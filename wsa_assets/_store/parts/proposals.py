"""What is proposed for each series, as rows of parts and back."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from wsa_assets._store.ledger.rows import Verdict
from wsa_assets._store.parts.figures import components_row, estimate_of
from wsa_assets._store.parts.files import Parts, Row
from wsa_assets._store.parts.records import Loaded, Result, Step, record_text
from wsa_core._engine import Floats, Series, Timeline
from wsa_core._panel import Comparison, factors_in_percent, year_after
from wsa_core._revisions import Estimate, Review

PROPOSALS = "proposals"
_WITHOUT_FIGURES = ("series", "first_date", "step", "length", "data", "load_id", "about")


@dataclass(frozen=True, slots=True)
class About:
    """What a series' proposal rests on, and how it compares with what was published.

    Attributes
    ----------
    mark
        It tells this proposal for the series from any other.
    settings
        The digest of what the series' settings meant.
    replaces
        The review that the series had last had, as `review_key` gives it.
    failure
        Why the review could not adjust the series, if so. Its figures are then the published ones.
    """

    mark: str
    settings: str
    replaces: tuple[int, date | None, str | None]
    comparison: Comparison
    failure: str | None = None


def review_key(review: Review) -> tuple[int, date | None, str | None]:
    """Return what tells a series' reviews apart, and stays the same from week to week."""
    return review.id, review.on, review.proposal


class ProposedSeries(NamedTuple):
    """A series of the proposal, without its figures, and where it stands now.

    Attributes
    ----------
    verdict
        The last decision on it.
    void
        Why it can no longer be adopted, if so.
    is_adopted
        Whether the last vintage has it.
    """

    loaded: Loaded
    part: int
    about: About
    verdict: Verdict | None = None
    void: str | None = None
    is_adopted: bool = False

    @property
    def name(self) -> str:
        return self.loaded.name

    @property
    def decision(self) -> str | None:
        """Return "accept" or "keep", or None if there is no decision that counts."""
        return self.verdict.decision if self.verdict and not self.void else None

    @property
    def is_to_adopt(self) -> bool:
        return self.decision == "accept" and not self.is_adopted


class ProposedFigures(NamedTuple):
    """A proposed result, beside the published figures of its weeks and of the year after them."""

    estimate: Estimate
    published: Floats
    published_factors: Floats  # in percent of the level


def proposal_row(loaded: Loaded, about: About, proposed: Estimate, published: Estimate) -> Row:
    """Return the row that stores what is proposed for a series."""
    adjusted = Series(loaded.name, published.timeline, published.components["adjusted"])
    return components_row(loaded.name, proposed) | {
        "length": loaded.timeline.length,
        "data": loaded.fingerprint,
        "load_id": loaded.load_id,
        "details": record_text(proposed.record),
        "about": record_text(about),
        "observed": proposed.components["observed"],
        "published": adjusted.on(proposed.timeline),
        "published_factors": factors_in_percent(published, year_after(proposed)),
    }


def read_proposed(parts: Parts) -> Iterator[ProposedSeries]:
    """Yield the series of the stored proposal, with nothing said yet of where they stand."""
    for file in parts.of_kind(PROPOSALS):
        for row in parts.rows(PROPOSALS, file.part, columns=_WITHOUT_FIGURES):
            timeline = Timeline(row["first_date"], row["step"], row["length"])
            loaded = Loaded(row["series"], timeline, row["data"], row["load_id"])
            yield ProposedSeries(loaded, file.part, Step("", 0, text=row["about"]).record(About))


def proposed_rows(parts: Parts, series: Sequence[ProposedSeries]) -> dict[str, Row]:
    """Return the stored rows of some series, by name."""
    names = defaultdict(set)
    for each in series:
        names[each.part].add(each.name)
    return {
        row["series"]: row for part in names for row in parts.rows(PROPOSALS, part, names[part])
    }


def proposed_figures(parts: Parts, series: Sequence[ProposedSeries]) -> dict[str, ProposedFigures]:
    """Return the figures of some series, by name."""
    rows, figures = proposed_rows(parts, series), {}
    for each in series:
        row = rows[each.name]
        result = Result(each.loaded, Step("", 0, text=row["details"]))
        estimate = estimate_of(result, row["observed"], [row])
        figures[each.name] = ProposedFigures(estimate, row["published"], row["published_factors"])
    return figures


def proposed_estimates(parts: Parts, series: Sequence[ProposedSeries]) -> dict[str, Estimate]:
    """Return the proposed results of some series, by name."""
    return {name: figures.estimate for name, figures in proposed_figures(parts, series).items()}
