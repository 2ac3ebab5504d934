"""Questions to the store, answered as frames."""

import os
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import TypeAlias

import polars as pl

from wsa_assets._store.database import Database
from wsa_assets._store.export import component_frames
from wsa_assets._store.forecasts import forecast_frames
from wsa_assets._store.records import Result, published_results
from wsa_assets._store.session import Session
from wsa_core import WsaError
from wsa_core._engine import suggestion
from wsa_core._revisions import bias_p_value

# A vintage's number; or a time or a day, in UTC unless it says otherwise; or None for the latest.
AsOf: TypeAlias = int | datetime | date | str | None


class Store:
    """Read a panel's store. No connection is kept between calls, so a refresh is never shut out.

    Parameters
    ----------
    path
        The DuckDB file.
    wait_seconds
        How long to wait while a refresh has the file open.
    """

    def __init__(
        self, path: str | os.PathLike[str] = "wsa.duckdb", *, wait_seconds: float = 60
    ) -> None:
        self._database = Database(Path(path).resolve(), wait_seconds)

    def query(self, sql: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
        """Run read-only SQL on the documented views, with `?` for each parameter."""
        with self._database.reading() as session:
            return session.frame(sql, parameters)

    def vintages(self) -> pl.DataFrame:
        """The ledger: a row for each vintage, with what made it."""
        ledger = self.query("SELECT * FROM vintages ORDER BY vintage")
        return ledger.with_columns(pl.col("published_at").dt.replace_time_zone("UTC"))

    def export(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """Exactly what was published then, with the columns of `adjust_panel`."""
        return pl.concat(component_frames(self._database, self._results(as_of, series)))

    def series(self, as_of: AsOf = None) -> pl.DataFrame:
        """Each series' span, model and warnings, or the reason why it was skipped."""
        return self._of_vintage("series_status", as_of, None, "position").drop("position")

    def outliers(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        return self._of_vintage("outlier_set", as_of, series)

    def projected_factors(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """The seasonal and calendar effects of the weeks to come."""
        return self._of_vintage("projected_factors", as_of, series)

    def forecast(
        self, weeks: int, as_of: AsOf = None, *, series: str | None = None, level: float = 0.95
    ) -> pl.DataFrame:
        """Forecasts of the observed series, as `Adjustment.forecast` makes them."""
        results = self._results(as_of, series)
        return pl.concat(forecast_frames(self._database, results, weeks, level))

    def findings(self, as_of: AsOf = None) -> pl.DataFrame:
        """What the warning checks found when the vintage was published."""
        return self._of_vintage("findings", as_of, None, '"check", series')

    def revisions(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """Each week that the vintage moved, with the parts due to data, new weeks and model."""
        return self._of_vintage("revision_tracking", as_of, series)

    def history(self, week: date, *, series: str | None = None) -> pl.DataFrame:
        """Every revision of the week that contains a day, with its parts and causes."""
        with self._database.reading() as session:
            _require_series(session, series)
            return session.frame(
                "SELECT r.*, causes FROM revision_tracking r "
                "JOIN revision_summary USING (vintage, series) "
                "JOIN stored.published_fits USING (vintage, series) "
                "WHERE date BETWEEN $1 AND $1::DATE + 6 AND date - $1 < step "
                "AND series = coalesce($2, series) ORDER BY series, vintage",
                [week, series],
            )

    def revision_summary(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """For each recomputed series, how far the vintage moved it, and why."""
        return self._of_vintage("revision_summary", as_of, series, "series")

    def outlier_changes(self, as_of: AsOf = None, *, series: str | None = None) -> pl.DataFrame:
        """The outliers that came and went with the vintage."""
        return self._of_vintage("outlier_changes", as_of, series)

    def triangle(self, *, series: str | None = None, replayed: bool = False) -> pl.DataFrame:
        """Every release's estimate of every week, in long form."""
        return self._monitor("revision_triangle", series, replayed, "release, date")

    def first_and_latest(
        self, *, series: str | None = None, replayed: bool = False
    ) -> pl.DataFrame:
        """Each week's first release beside its latest estimate."""
        return self._monitor("first_and_latest", series, replayed, "date")

    def revisions_by_horizon(
        self, *, series: str | None = None, replayed: bool = False
    ) -> pl.DataFrame:
        """The size, bias and sign flips of revisions to the first release, by weeks elapsed."""
        table = self._monitor("revisions_by_horizon", series, replayed, "horizon")
        p = bias_p_value(table["bias_t"].to_numpy(), table["weeks"].to_numpy())
        return table.with_columns(bias_p=pl.Series(p, nan_to_null=True))

    def _results(self, as_of: AsOf, series: str | None) -> list[Result]:
        with self._database.reading() as session:
            vintage = resolve_vintage(session, as_of)
            if session.value("SELECT trimmed FROM vintages WHERE vintage = ?", [vintage]):
                raise WsaError(
                    f"Vintage {vintage} was cut down by keep_vintages, so it cannot be exported "
                    "whole. Its last two years are in the view final_adjustment."
                )
            _require_series(session, series)
            results = published_results(session, vintage)
        results = [result for result in results if series in (None, result.name)]
        if not results:
            raise WsaError(f"Vintage {vintage} has no result for {series!r}; see `wsa series`.")
        return results

    def _of_vintage(
        self, view: str, as_of: AsOf, series: str | None, order: str = "series, date"
    ) -> pl.DataFrame:
        with self._database.reading() as session:
            vintage = resolve_vintage(session, as_of)
            return _select(session, view, "vintage", vintage, series, order)

    def _monitor(self, view: str, series: str | None, replayed: bool, order: str) -> pl.DataFrame:
        with self._database.reading() as session:
            if replayed and not session.value("SELECT count(*) FROM stored.replayed"):
                raise WsaError("There is no replayed history. Run `wsa replay --weeks N` first.")
            origin = "replayed" if replayed else "published"
            return _select(session, view, "origin", origin, series, f"series, {order}")


def _select(
    session: Session, view: str, column: str, value: object, series: str | None, order: str
) -> pl.DataFrame:
    _require_series(session, series)
    one_series = "" if series is None else "AND series = ?"
    return session.frame(
        f"SELECT * FROM {view} WHERE {column} = ? {one_series} ORDER BY {order}",
        [value] if series is None else [value, series],
    )


def _require_series(session: Session, series: str | None) -> None:
    if series is not None:
        names = session.frame(
            "SELECT name FROM stored.series UNION SELECT series FROM stored.replayed ORDER BY 1"
        )["name"]
        if series not in names:
            raise WsaError(f"The store has no series {series!r}. {suggestion(series, names)}")


def resolve_vintage(session: Session, as_of: AsOf) -> int:
    """The number of the vintage that `as_of` means."""
    latest = session.latest_vintage()
    if not latest:
        raise WsaError("Nothing has been published yet. Run `wsa refresh` first.")
    if as_of is None:
        return latest
    if isinstance(as_of, str):
        as_of = _parsed(as_of.strip())
    if not isinstance(as_of, date):
        if not 1 <= as_of <= latest:
            raise WsaError(f"There is no vintage {as_of}. Choose one from 1 to {latest}.")
        return int(as_of)
    moment = as_of if isinstance(as_of, datetime) else datetime.combine(as_of, time.max)
    if moment.tzinfo:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    vintage = session.value("SELECT max(vintage) FROM vintages WHERE published_at <= ?", [moment])
    if vintage is None:
        first = session.value("SELECT min(published_at) FROM vintages")
        raise WsaError(
            f"Nothing had been published by {moment:%Y-%m-%d %H:%M:%S} UTC; the first vintage is "
            f"of {first:%Y-%m-%d %H:%M:%S} UTC. Give a later time, or a vintage's number."
        )
    return vintage


def _parsed(text: str) -> int | date:
    try:
        if re.fullmatch(r"-?\d+", text):
            return int(text)
        return date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
    except ValueError:
        raise WsaError(
            f"{text!r} is neither a vintage's number nor a time. Give one like 12, 2024-03-07 or "
            "2024-03-07T08:30-05:00."
        ) from None
