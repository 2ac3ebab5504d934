"""Questions to the store, answered as frames."""

import os
from collections.abc import Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Self

import polars as pl

from wsa_assets._settings import Settings, local_path
from wsa_assets._store.database import Database
from wsa_assets._store.explaining.gathering import story_of
from wsa_assets._store.explaining.story import FigureStory
from wsa_assets._store.ledger.tables import ledger_table, log_table
from wsa_assets._store.opening import opened
from wsa_assets._store.parts.proposals import ProposedSeries
from wsa_assets._store.parts.specs import settings_of_json
from wsa_assets._store.reading.choosing import (
    AsOf,
    chosen_vintage,
    day_of,
    require_series,
    resolve_vintage,
    results_of,
)
from wsa_assets._store.reading.contents import Snapshot
from wsa_assets._store.reading.effects import each_effects
from wsa_assets._store.reading.factors import with_advice
from wsa_assets._store.reading.forecasts import forecast_frames
from wsa_assets._store.reading.labels import labels_of
from wsa_assets._store.reading.notices import notice_table
from wsa_assets._store.reading.periods import period_table
from wsa_assets._store.reading.proposals import (
    named_series,
    proposal_table,
    proposed_series,
    readable_proposal,
)
from wsa_assets._store.reading.quality import quality_table
from wsa_assets._store.reading.release_table import release_table
from wsa_assets._store.reading.stories import week_history
from wsa_assets._store.reading.unusual import unusual_table
from wsa_assets._store.upkeep.export import component_frames
from wsa_core import WsaError
from wsa_core._engine import Keys, suggestion
from wsa_core._revisions import bias_p_value, revision_tests
from wsa_core._totals import Period

_BY_DATE = "series, date"
_DECISIONS: dict[str, Any] = {"vintage": pl.Int32}
_DECISIONS |= dict.fromkeys(("series", "topic", "choice", "reason", "overrule"), pl.String)


class Store:
    """Read a panel's store. Each call sees one whole vintage, and never waits for a refresh.

    Parameters
    ----------
    path
        The DuckDB file.
    wait_seconds
        How long to wait while another process is writing to a store of format 1.
    """

    def __init__(
        self, path: str | os.PathLike[str] = "wsa.duckdb", *, wait_seconds: float = 60
    ) -> None:
        self._database = Database(local_path(os.fspath(path)).resolve(), wait_seconds)
        self._settings: Settings | None = None

    @classmethod
    def _of(cls, settings: Settings, path: Path | None = None) -> Self:
        """Return a panel's store, which refuses to read that of another panel."""
        store = cls()
        store._database, store._settings = Database.of(settings, path), settings
        return store

    def __repr__(self) -> str:
        return f"Store({str(self._database.path)!r})"

    def query(self, sql: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
        """Run read-only SQL on the documented views, with `?` for each parameter."""
        with self._database.reading() as store:
            return store.sql.frame(sql, parameters)

    def current_vintage(self) -> int | None:
        """Return the number of the vintage that readers get, or None before the first."""
        if not self._database.exists():
            return None
        with self._database.reading() as store:
            current = store.ledger.current
        return current.vintage if current else None

    def embargo(self) -> datetime | None:
        """Return when the vintage that is approved but not yet out will be, if there is one."""
        if not self._database.exists():
            return None
        with self._database.reading() as store:
            row = store.ledger.embargoed
        return row.published_at.replace(tzinfo=UTC) if row and row.published_at else None

    def vintages(self) -> pl.DataFrame:
        """Return the ledger: a row for each vintage that was published, with what made it.

        A withdrawn vintage stays in it, with that `status`. `decided_by` and `note` are of its
        approval or withdrawal.
        """
        with self._database.reading() as store:
            ledger = store.ledger
        return ledger_table(ledger, (row for row in ledger.vintages if row.is_out))

    def release_log(self) -> pl.DataFrame:
        """Return who held, approved, discarded, published or withdrew what, when, and why.

        `actor` is the name that was given, beside the `login` that ran the command.
        """
        with self._database.reading() as store:
            return log_table(store.ledger.events)

    def export(
        self,
        as_of: AsOf = None,
        *,
        series: str | None = None,
        draft: bool = False,
        keys: bool = False,
        by: Period | None = None,
    ) -> pl.DataFrame:
        """Return exactly what was published then, with the columns of `adjust_panel`.

        With `draft`, return the figures of the draft that is held instead. With `keys`, add the
        source's columns that name the series, with their types. With `by`, share the weeks out by
        their days into each "month", "quarter" or "year", and mark those that are `incomplete`.
        """
        with opened(self._database) if by else self._database.reading() as store:
            row = chosen_vintage(store.ledger, as_of, draft)
            results = results_of(store, row, series)
            if by is None:
                table = pl.concat(component_frames(store, results))
            else:
                labels = labels_of(store, row, self._settings, as_released=as_of is not None)
                table = period_table(store, row, results, labels, by)
            return store.keys(row.vintage).added_to(table) if keys else table

    def _keys(self, vintage: int) -> Keys:
        with self._database.reading() as store:
            return store.keys(vintage)

    def unusual(
        self, as_of: AsOf = None, *, series: str | None = None, draft: bool = False
    ) -> pl.DataFrame:
        """Rank the series by how far the latest value lies from the `expected` one.

        `z` is that distance in the series' own usual errors, after season, holidays and regressors.
        `unusual` marks this week's values beyond the limit under `[checks]`.
        """
        with opened(self._database) as store:
            row = chosen_vintage(store.ledger, as_of, draft)
            limit = (self._settings or settings_of_json(row.settings)).checks.unusual
            return unusual_table(store, row.vintage, results_of(store, row, series), limit)

    def headline(
        self, as_of: AsOf = None, *, series: str | None = None, draft: bool = False
    ) -> pl.DataFrame:
        """Return the release table: each series' latest figure, its change and comparisons.

        Any labels follow in further columns. A series with `decimals` has its printed figures.
        """
        with opened(self._database) as store:
            row = chosen_vintage(store.ledger, as_of, draft)
            labels = labels_of(store, row, self._settings, as_released=as_of is not None)
            return release_table(store, row, results_of(store, row, series), labels)

    def series(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """Return each series' span, model and warnings, or the reason why it was skipped."""
        return self._of_vintage("series_status", as_of, series, "position").drop("position")

    def decisions(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """Return each choice that was made for a series: its topic, the choice and the reason.

        `overrule` is the line for the series' table in `wsa.toml` that changes the choice. It is
        null for a result of release 0.2.
        """
        with self._database.reading() as store:
            number = resolve_vintage(store.ledger, as_of).vintage
            store.focus(number, series)
            tables = [pl.DataFrame(schema=_DECISIONS)]
            if store.format > 1:  # The first had no decisions, and the second no overrules.
                order = "series, number"
                tables.append(_select(store, "decisions", "vintage", number, series, order))
        return pl.concat(tables, how="diagonal").select(*_DECISIONS)

    def effects(
        self, as_of: AsOf = None, *, series: str | None = None, draft: bool = False
    ) -> pl.DataFrame:
        """Return each term's effect on the published figures, as `Adjustment.effects` does.

        They are worked out on request, which takes about as long as to adjust the series.
        """
        with opened(self._database) as store:
            row = chosen_vintage(store.ledger, as_of, draft)
            return pl.concat(
                effects.frame().select(pl.lit(result.name).alias("series"), pl.all())
                for result, effects in each_effects(
                    store, row.vintage, results_of(store, row, series)
                )
            )

    def quality(
        self, as_of: AsOf = None, *, series: str | None = None, full: bool = False
    ) -> pl.DataFrame:
        """Return each series' `grade`, worst first, with its score and the indicators behind it.

        Three indicators take further fits, and are those of the last review. With `full`, they are
        measured now.
        """
        with self._database.reading() as store:
            require_series(store, series)
            row = resolve_vintage(store.ledger, as_of)
            grading = (self._settings or settings_of_json(row.settings)).quality.grading
            results = [each for each in results_of(store, row) if series in (None, each.name)]
            table = quality_table(store, row.vintage, results, grading, refit=full)
        return table if series is None else table.filter(series=series)

    def proposal(self, *, series: str | None = None) -> pl.DataFrame:
        """Return the proposed review, gravest first: a `recommendation` and any `decision` each.

        The other columns say what would change, and by how much. `docs/review.md` lists them.
        """
        with self._database.reading() as store:
            proposed = self._proposed(store)
        return proposal_table(proposed if series is None else [named_series(proposed, series)])

    def _proposed(self, store: Snapshot) -> list[ProposedSeries]:
        """Return the proposal's series. Without a settings file, the latest stored ones count."""
        ledger = store.ledger
        proposal, latest = readable_proposal(ledger), ledger.draft or ledger.base
        is_later = (
            latest and latest.vintage > proposal.follows and latest.load_id >= proposal.load_id
        )
        stored = latest.settings if latest and is_later else proposal.settings
        return proposed_series(store, self._settings or settings_of_json(stored))

    def notices(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """Return each warning about a series, with its `code`, and whether it is `new`."""
        with self._database.reading() as store:
            require_series(store, series)
            return notice_table(store, resolve_vintage(store.ledger, as_of).vintage, series)

    def outliers(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """Return each outlier of a vintage, with its date, kind, effect and t ratio."""
        return self._of_vintage("outlier_set", as_of, series)

    def projected_factors(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """Return the seasonal and calendar effects of the weeks to come.

        `factor` combines the two. Divide a new value by it if its `kind` is "ratio", and subtract
        it if that is "amount". A `caveat` says what will move the published figure away from that.
        """
        with self._database.reading() as store:
            row = resolve_vintage(store.ledger, as_of)
            store.focus(row.vintage, series)
            factors = _select(store, "projected_factors", "vintage", row.vintage, series, _BY_DATE)
            results = store.results(row.vintage, series)
            return with_advice(factors, store, row, results)

    def forecast(
        self, weeks: int, as_of: AsOf = None, *, series: str | None = None, level: float = 0.95
    ) -> pl.DataFrame:
        """Forecast the observed series, as `Adjustment.forecast` does."""
        with self._database.reading() as store:
            results = results_of(store, resolve_vintage(store.ledger, as_of), series)
            return pl.concat(forecast_frames(store, results, weeks, level))

    def findings(self, as_of: AsOf = None) -> pl.DataFrame:
        """Return what the warning checks found when the vintage was published."""
        return self._of_vintage("findings", as_of, None, '"check", series')

    def revisions(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """Return each week that the vintage moved, split by cause: data, new weeks and model."""
        return self._of_vintage("revision_tracking", as_of, series)

    def history(
        self, week: date, *, series: str | None = None, withdrawn: bool = False
    ) -> pl.DataFrame:
        """Return every revision of the week that contains a day, with its parts and causes.

        With `withdrawn`, it has all that readers saw: also the revisions of withdrawn vintages,
        each followed by a row that takes it back.
        """
        with opened(self._database) as store:
            require_series(store, series)
            return week_history(store, day_of(week), series, withdrawn)

    def explain(
        self, series: str, date: date | str, as_of: AsOf = None, *, draft: bool = False
    ) -> FigureStory:
        """Tell where one figure came from: that of the week which contains a date.

        The story prints on one screen, and its `to_dict` gives all of it. It runs from the
        deliveries of the raw value, through each effect, to every value that the figure has had.
        """
        with opened(self._database) as store:
            return story_of(store, chosen_vintage(store.ledger, as_of, draft), series, day_of(date))

    def revision_summary(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """Return how far the vintage moved each recomputed series, and why."""
        return self._of_vintage("revision_summary", as_of, series, "series")

    def outlier_changes(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """Return the outliers that came and went with the vintage."""
        return self._of_vintage("outlier_changes", as_of, series)

    def triangle(
        self, *, series: str | None = None, replayed: bool = False, origin: str | None = None
    ) -> pl.DataFrame:
        """Return every release's estimate of every week, in long form.

        This covers what was published; or with `replayed` the last replay; or the vintages that
        were imported under an `origin`. So do `first_and_latest`, `revisions_by_horizon` and
        `revision_tests`.
        """
        return self._monitor("revision_triangle", series, replayed, origin, "release, date")

    def first_and_latest(
        self, *, series: str | None = None, replayed: bool = False, origin: str | None = None
    ) -> pl.DataFrame:
        """Return each week's first release beside its latest estimate."""
        return self._monitor("first_and_latest", series, replayed, origin, "date")

    def revisions_by_horizon(
        self, *, series: str | None = None, replayed: bool = False, origin: str | None = None
    ) -> pl.DataFrame:
        """Return the size, bias and sign flips of revisions to first releases, by weeks elapsed."""
        table = self._monitor("revisions_by_horizon", series, replayed, origin, "horizon")
        p_values = bias_p_value(table["bias_t"].to_numpy(), table["weeks"].to_numpy())
        return table.with_columns(bias_p=pl.Series(p_values, nan_to_null=True))

    def revision_tests(
        self, *, series: str | None = None, replayed: bool = False, origin: str | None = None
    ) -> pl.DataFrame:
        """Test the first releases for bias, efficiency, and news against noise."""
        watched = "(FROM stored.releases WHERE date >= watched_from - step)"
        table = revision_tests(self._monitor(watched, series, replayed, origin, "release, date"))
        return table.select(pl.lit(_origin(replayed, origin)).alias("origin"), pl.all())

    def _of_vintage(
        self, view: str, as_of: AsOf, series: str | None, order: str = _BY_DATE
    ) -> pl.DataFrame:
        with self._database.reading() as store:
            number = resolve_vintage(store.ledger, as_of).vintage
            store.focus(number, series)
            return _select(store, view, "vintage", number, series, order)

    def _monitor(
        self, view: str, series: str | None, replayed: bool, origin: str | None, order: str
    ) -> pl.DataFrame:
        origin = _origin(replayed, origin)
        with self._database.reading() as store:
            if origin not in (known := sorted({"published", *store.origins()})):
                raise WsaError(
                    "There is no replayed history. Run `wsa replay --weeks N` first."
                    if origin == "replayed"
                    else f"Nothing was imported as {origin!r}. {suggestion(origin, known)}"
                )
            store.focus(series=series)
            return _select(store, view, "origin", origin, series, f"series, {order}")


def _origin(replayed: bool, origin: str | None) -> str:
    if replayed and origin not in (None, "replayed"):
        raise WsaError(f"Ask for the replayed history or for that of {origin!r}, not both.")
    return "replayed" if replayed else origin or "published"


def _select(
    store: Snapshot, view: str, column: str, value: object, series: str | None, order: str
) -> pl.DataFrame:
    require_series(store, series)
    one_series = "" if series is None else "AND series = ?"
    return store.sql.frame(
        f"SELECT * FROM {view} WHERE {column} = ? {one_series} ORDER BY {order}",
        [value] if series is None else [value, series],
    )
