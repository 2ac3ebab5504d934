"""What the next vintage is to contain: its series, their settings and their units."""

from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from wsa_assets._settings import Options, Settings
from wsa_assets._stages.digests import sum_mark, tie_digest
from wsa_assets._stages.history import History
from wsa_assets._stages.loading.regressors import Regressors
from wsa_assets._stages.spellings import Spellings
from wsa_assets._store import Loaded, ProposedSeries, Result, options_of_json, proposed_series
from wsa_core import WsaError
from wsa_core._engine import Series
from wsa_core._panel import Unit, units_of
from wsa_core._revisions import Review, ReviewCause, outdates_choices
from wsa_core._totals import Benchmarks, Total, Totals

if TYPE_CHECKING:  # Workers import this module, and need no DuckDB.
    from wsa_assets._store import Contents


class PlannedSeries(NamedTuple):
    """A series of the latest load, without its values. As a tuple it is quick to send to a worker.

    Attributes
    ----------
    review
        Its last review, which may be the one that it has in this vintage: `is_reviewed` says so.
    previous, longer
        Its last published result, and any earlier one with weeks that this one lost.
    accepted
        What was proposed for it, if that is adopted in this vintage.
    total
        Its definition, if it is a total.
    tie_digest
        The digest of the totals and benchmarks that can move it, if there are any.
    """

    loaded: Loaded
    options: Options
    review: Review
    is_reviewed: bool
    previous: Result | None
    longer: Result | None
    accepted: ProposedSeries | None
    total: Total | None
    tie_digest: str | None

    @property
    def name(self) -> str:
        return self.loaded.name

    @property
    def is_summed(self) -> bool:
        """Say whether it is an indirect total, on which no method runs."""
        return self.total is not None and not self.total.is_fitted

    @property
    def adopts_proposal(self) -> bool:
        """Say whether its review in this vintage is one that was proposed and accepted."""
        return self.is_reviewed and self.review.proposal is not None

    @property
    def reviewing(self) -> bool:
        """Say whether all its choices are made now, and none is kept or adopted."""
        return self.is_summed or (self.is_reviewed and not self.adopts_proposal)

    @property
    def applies_old_factors(self) -> bool:
        return self.options.policy == "projected" and not self.reviewing

    @property
    def keeps_transform(self) -> bool:
        """Say whether its transform was chosen automatically, and is fixed until a review."""
        return self.options.transform == "auto" and not self.reviewing


class Occasion(NamedTuple):
    """What a run is asked to do beside a refresh."""

    review: bool = False  # to review every series
    decided: bool = False  # to adopt what was accepted of the proposed review
    by_schedule: bool = False


class Plan:
    """The next vintage's series. It follows from the store alone, so any process can make it."""

    def __init__(self, store: "Contents", settings: Settings, occasion: Occasion) -> None:
        ledger = store.ledger
        base, draft = ledger.base, ledger.draft
        self._store = store
        self.loaded = store.loaded()
        if not self.loaded:
            raise WsaError("There is no raw data yet. Materialize raw_weekly_data first.")
        self.settings = store.applied(settings)
        self.history = History(store, self.loaded, settings.new_names)
        self.vintage = ledger.last_number + 1
        # A review belongs to its run, and outlasts it only as a draft.
        waits = bool(base and draft and draft.review_id != base.review_id)
        self.review = occasion.review or waits or not base
        self.review_id = base.review_id + self.review if base else 0
        is_decided = (occasion.decided or bool(draft and draft.proposal)) and not self.review
        self.proposal = ledger.proposal if is_decided else None
        self._is_asked = occasion.review or waits
        self._cause: ReviewCause = "schedule" if occasion.by_schedule else "person"

    @cached_property
    def proposed(self) -> list[ProposedSeries]:
        """Return the series of the proposal whose decisions are carried out, if any are."""
        return proposed_series(self._store, self.settings) if self.proposal else []

    @cached_property
    def totals(self) -> Totals:
        """Return the totals of the settings, once it is certain that the load has their sums."""
        totals = self.settings.defined_totals
        for total in totals:
            raw = self.loaded.get(total.name)
            if raw is None or (raw.is_sum and not raw.fingerprint.startswith(sum_mark(total))):
                raise WsaError(
                    f"Total {total.name!r} is new or has changed. Materialize raw_weekly_data "
                    "first, or run the whole refresh."
                )
        return totals

    @cached_property
    def benchmarks(self) -> Benchmarks:
        return self.settings.benchmarks(self.loaded)

    @cached_property
    def units(self) -> list[Unit]:
        """Return the sets of series that are computed together."""
        unbound = {total.name for total in self.totals if self._stays_unbound(total)}
        groups = self.settings.joint_groups
        return units_of(self.loaded, groups, self.totals, self.benchmarks, unbound)

    @cached_property
    def series(self) -> dict[str, PlannedSeries]:
        """Return every series by name, those of a unit in a row."""
        totals = {total.name: total for total in self.totals}
        accepted = {each.name: each for each in self.proposed if each.is_to_adopt}
        spellings, series = Spellings(self._stored), {}
        for unit in self.units:
            digest = tie_digest(unit.tie) if unit.tie else None
            for name in unit.names:
                previous, total = self.history.previous(name), totals.get(name)
                options = spellings.as_stored(self.settings.options_of(name), previous)
                is_summed = total is not None and not total.is_fitted
                adopted = None if is_summed else accepted.get(name)
                new_review = None if is_summed else self._new_review(name, options, adopted)
                review = new_review or Review(self.review_id, self.loaded[name].timeline.last)
                if previous and not (new_review or is_summed):
                    review = previous.step.fit.review
                series[name] = PlannedSeries(
                    self.loaded[name],
                    options,
                    review,
                    new_review is not None,
                    previous,
                    self.history.longer(name),
                    adopted,
                    total,
                    digest,
                )
        return series

    def regressors(self) -> Regressors:
        """Return the calendars of the series, which are read anew and can take much memory."""
        store, options = self._store, {name: each.options for name, each in self.series.items()}

        def observed() -> dict[str, Series]:
            return {each.name: each for each in store.observations.series(self.loaded.values())}

        return Regressors(store, self.settings, options, store.keys(), observed)

    def _new_review(
        self, name: str, options: Options, accepted: ProposedSeries | None
    ) -> Review | None:
        """Return the review that a series has in this vintage, if it has one."""
        if accepted:
            through = accepted.loaded.timeline.last
            return Review(self.review_id, through, date.today(), "person", accepted.about.mark)
        cause = self._cause_of_review(options, self.history.previous(name))
        through = self.loaded[name].timeline.last
        return Review(self.review_id, through, date.today(), cause) if cause else None

    def _cause_of_review(self, options: Options, previous: Result | None) -> ReviewCause | None:
        if self._is_asked:
            return self._cause
        if previous is None:
            return "first vintage"
        last = previous.step.fit
        if last.review.id != self.review_id:
            return "missed"
        country = self.options_behind(previous).spec.country
        return "settings" if outdates_choices(options.spec, options.policy, last, country) else None

    def options_behind(self, result: Result) -> Options:
        """Return the settings that a stored result was made with."""
        digest, options = result.step.fit.options, self.settings.options_of(result.name)
        return options if digest == options.digest else options_of_json(self._stored[digest])

    @cached_property
    def _stored(self) -> dict[str, str]:
        return self._store.options

    def _stays_unbound(self, total: Total) -> bool:
        """Say whether a total keeps the way in which release 0.2 benchmarked it, until a review.

        That release did not pass an indirect total's yearly sums down in the years in which a part
        opens or closes. To start doing so between reviews would revise figures on an upgrade.
        """
        if self.review or total.is_fitted or not total.zero_outside_span:
            return False
        last, part = map(self.history.previous, (total.name, total.zero_outside_span[0]))
        return bool(last and part and part.step.fit.balanced_by and not last.step.fit.balanced_by)
