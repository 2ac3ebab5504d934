"""What the next vintage is to contain: its series, their settings and their units."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from wsa_assets._settings import Options, Settings
from wsa_assets._stages.digests import sum_mark, tie_digest
from wsa_assets._stages.history import History
from wsa_assets._store import Loaded, Result
from wsa_core import WsaError
from wsa_core._panel import Unit, units_of
from wsa_core._revisions import needs_review
from wsa_core._totals import Benchmarks, Total, Totals

if TYPE_CHECKING:  # Workers import this module, and need no DuckDB.
    from wsa_assets._store import Contents


class PlannedSeries(NamedTuple):
    """A series of the latest load, without its values. As a tuple it is quick to send to a worker.

    Attributes
    ----------
    previous, longer
        Its last published result, and any earlier one with weeks that this one lost.
    total
        Its definition, if it is a total.
    tie_digest
        The digest of the totals and benchmarks that can move it, if there are any.
    """

    loaded: Loaded
    options: Options
    review_id: int
    previous: Result | None
    longer: Result | None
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
    def reviewing(self) -> bool:
        """Say whether all its choices are made afresh, and none is kept from `previous`."""
        if self.previous is None:
            return True
        options, last = self.options, self.previous.step.fit
        return needs_review(
            options.spec, options.policy, last, self.review_id, options.model_digest
        )

    @property
    def applies_old_factors(self) -> bool:
        return self.options.policy == "projected" and not self.reviewing

    @property
    def keeps_transform(self) -> bool:
        """Say whether its transform was chosen automatically, and is fixed until a review."""
        return self.options.transform == "auto" and not self.reviewing


class Plan:
    """The next vintage's series. It follows from the store alone, so any process can make it."""

    def __init__(self, store: "Contents", settings: Settings, review: bool) -> None:
        ledger = store.ledger
        self.settings = settings
        self.loaded = store.loaded()
        if not self.loaded:
            raise WsaError("There is no raw data yet. Materialize raw_weekly_data first.")
        self.history = History(store, self.loaded, settings.new_names)
        self.vintage = ledger.last_number + 1
        # A review belongs to its run, and outlasts it only as a draft.
        self.review = review or not ledger.base or bool(ledger.draft and ledger.draft.review)
        self.review_id = ledger.base.review_id + self.review if ledger.base else 0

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
        series = {}
        for unit in self.units:
            digest = tie_digest(unit.tie) if unit.tie else None
            for name in unit.names:
                series[name] = PlannedSeries(
                    self.loaded[name],
                    self.settings.options_of(name),
                    self.review_id,
                    self.history.previous(name),
                    self.history.longer(name),
                    totals.get(name),
                    digest,
                )
        return series

    def _stays_unbound(self, total: Total) -> bool:
        """Say whether a total keeps the way in which release 0.2 benchmarked it, until a review.

        That release did not pass an indirect total's yearly sums down in the years in which a part
        opens or closes. To start doing so between reviews would revise figures on an upgrade.
        """
        if self.review or total.is_fitted or not total.zero_outside_span:
            return False
        last, part = map(self.history.previous, (total.name, total.zero_outside_span[0]))
        return bool(last and part and part.step.fit.balanced_by and not last.step.fit.balanced_by)
