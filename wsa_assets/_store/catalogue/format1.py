"""A store of format 1, which kept every figure in DuckDB's own tables, read as it is."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from wsa_assets._store.catalogue.session import Session
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.rows import LoadEntry, StoredOptions, Vintage
from wsa_assets._store.parts.files import Parts
from wsa_assets._store.parts.observations import loaded_of
from wsa_assets._store.parts.records import Finding, Loaded, Result, Stage, Step
from wsa_assets._store.reading.contents import Snapshot
from wsa_core import WsaError
from wsa_core._engine import COMPONENTS, Column, Floats, Series, Timeline
from wsa_core._revisions import DatedOutlier, Estimate

_STORED_FIELDS = Vintage._fields[: Vintage._fields.index("status")]


class Format1(Snapshot):
    """A snapshot of format 1, where a step's rows lie under the vintage that computed it."""

    def __init__(self, folder: Path, sql: Session) -> None:
        trimmed = {number for (number,) in sql.rows("FROM stored.trimmed")}
        rows = sql.rows(f"SELECT {', '.join(_STORED_FIELDS)} FROM stored.vintages ORDER BY 1")
        vintages = tuple(Vintage(*row)._replace(trimmed=row[0] in trimmed) for row in rows)
        panel = json.loads(vintages[-1].settings).get("name", "") if vintages else ""
        ledger = Ledger(
            Ledger.new(panel).identity,
            vintages,
            loads=tuple(LoadEntry(*row) for row in sql.rows("FROM stored.loads ORDER BY 1")),
            options=tuple(StoredOptions(*row) for row in sql.rows("FROM stored.options")),
        )
        super().__init__(ledger, Parts(folder, []), sql, format=1)

    def calendar(self, digest: str) -> list[Column]:
        rows = self.sql.rows(
            "SELECT name, weekly_values, centring, optional, notice FROM stored.calendars "
            "WHERE calendar = ? ORDER BY position",
            [digest],
        )
        return [Column(name, np.array(values, float), *rest) for name, values, *rest in rows]

    @cached_property
    def ids(self) -> dict[str, int]:
        return dict(self.sql.rows("SELECT name, series_id FROM stored.series"))

    @cached_property
    def names(self) -> set[str]:
        replayed = self.sql.rows("SELECT DISTINCT series FROM stored.replayed")
        return {*self.ids, *(name for (name,) in replayed)}

    def focus(self, vintage: int | None = None, series: str | None = None) -> None:
        """Do nothing, as this format has no parts to leave unopened."""

    def origins(self) -> set[str]:
        return {"replayed"} if self.sql.value("SELECT count(*) FROM stored.replayed") else set()

    def load(self, load_id: int) -> dict[str, Loaded]:
        """Return the series as a load left them, by name and in the source's order."""
        rows = self.sql.frame(
            "SELECT *, name AS series, fingerprint AS data FROM stored.load_series "
            "JOIN stored.series USING (series_id) WHERE load_id = ? ORDER BY position",
            [load_id],
        )
        return {loaded.name: loaded for loaded in loaded_of(rows)}

    def steps(self, vintage: int, stage: Stage) -> dict[str, Step]:
        rows = self.sql.rows(
            "SELECT name, fingerprint, rows_in, failure, details FROM stored.steps "
            "JOIN stored.series USING (series_id) WHERE vintage = ? AND stage = ?",
            [vintage, stage.value],
        )
        return {name: Step(*step) for name, *step in rows}

    def findings(self, vintage: int) -> list[Finding]:
        query = 'SELECT "check", series, message FROM findings WHERE vintage = ?'
        return [Finding(*row) for row in self.sql.rows(query, [vintage])]

    def results(self, vintage: int, series: str | None = None) -> list[Result]:
        steps = self.steps(vintage, Stage.FINAL)
        return [
            Result(loaded, steps[name])
            for name, loaded in self.load(self.ledger.vintage(vintage).load_id).items()
            if series in (None, name) and not steps[name].failure
        ]

    def rows(self, table: str, steps: Mapping[str, Step]) -> dict[str, pl.DataFrame]:
        """Return each step's rows of a table by date, with day numbers and NaN for null."""
        wanted = pl.DataFrame(
            [(name, self.ids[name], step.computed_in) for name, step in steps.items()],
            {"series": pl.String, "series_id": pl.Int32, "vintage": pl.Int32},
            orient="row",
        )
        vintages, ids = wanted["vintage"], wanted["series_id"]
        rows = self.sql.frame(
            f"SELECT * EXCLUDE (vintage, series_id) FROM stored.{table} "
            "JOIN wanted USING (vintage, series_id) "
            "WHERE vintage BETWEEN ? AND ? AND series_id BETWEEN ? AND ?",
            [vintages.min(), vintages.max(), ids.min(), ids.max()],
            wanted=wanted,
        )
        rows = rows.with_columns(
            pl.col("date").to_physical(), pl.col(pl.Float64).fill_null(math.nan)
        ).sort(["date", "kind"] if "kind" in rows.columns else "date")
        by_series = rows.partition_by("series", as_dict=True)
        return {name: by_series.get((name,), rows.clear()) for name in steps}

    def prefetch(self, results: Sequence[Result]) -> None:
        """Do nothing, as this format keeps the observations with each result."""

    def data_and_outliers(self, result: Result) -> tuple[Series, Sequence[DatedOutlier]]:
        (estimate,) = self.estimates([result])
        if estimate.timeline != result.timeline:
            raise WsaError("A trimmed vintage of format 1 no longer has its data.")
        observed = Series(result.name, estimate.timeline, estimate.components["observed"])
        return observed, estimate.outliers

    def estimates(self, results: Sequence[Result]) -> list[Estimate]:
        """Read the figures of these results; a trimmed one gives the weeks that are left."""
        steps = {result.name: result.step for result in results}
        table_names = ("components", "extras", "outliers", "projections")
        tables = [self.rows(name, steps) for name in table_names]
        return [_estimate(result, *(table[result.name] for table in tables)) for result in results]


def _estimate(
    result: Result,
    rows: pl.DataFrame,
    extras: pl.DataFrame,
    outliers: pl.DataFrame,
    projection: pl.DataFrame,
) -> Estimate:
    whole, record = result.timeline, result.step.fit
    timeline = whole.part(whole.length - len(rows), whole.length)
    components = {name: rows[name].to_numpy() for name in COMPONENTS}
    for name in record.extras:
        components[name] = placed(extras.filter(name=name), "value", timeline)
    return Estimate(
        timeline,
        components,
        record,
        [DatedOutlier(*row) for row in outliers.select("date", "kind", "effect", "t").rows()],
        {name: projection[name].to_numpy() for name in ("seasonal", "calendar")},
    )


def placed(rows: pl.DataFrame, column: str, timeline: Timeline) -> Floats:
    """Return a column's values at their dates' positions on a timeline, with NaN elsewhere."""
    values = np.full(timeline.length, np.nan)
    values[timeline.positions(rows["date"].to_numpy())] = rows[column].to_numpy()
    return values
