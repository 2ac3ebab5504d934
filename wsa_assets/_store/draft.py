"""Writes to the next vintage, and the one transaction that publishes it."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from wsa_assets._store.records import STAGE_TABLES, Stage, Step, id_frame
from wsa_assets._store.session import Session
from wsa_core import WsaError


class Draft:
    """Only rows of an unpublished vintage can be written through this."""

    def __init__(self, session: Session, vintage: int) -> None:
        if vintage != session.latest_vintage() + 1:
            raise WsaError("Another run has published a vintage meanwhile. Refresh again.")
        self._session = session
        self._vintage = vintage

    def replace(
        self, stage: Stage, steps: Mapping[int, Step], tables: Mapping[str, pl.DataFrame]
    ) -> None:
        """Put in a stage's work for some series, in place of any earlier attempt's."""
        self.discard(stage, steps)
        self._insert_steps(stage, steps)
        for table, rows in tables.items():
            self._session.insert(table, self._numbered(rows))

    def discard(self, stage: Stage, series_ids: Iterable[int]) -> None:
        attempted = self._session.frame(
            "SELECT series_id FROM stored.steps SEMI JOIN wanted USING (series_id) "
            "WHERE vintage = ? AND stage = ?",
            [self._vintage, stage.value],
            wanted=id_frame(series_ids),
        )
        if attempted.is_empty():
            return
        condition = "vintage = ? AND series_id IN (SELECT series_id FROM attempted)"
        for table in STAGE_TABLES[stage]:
            self._session.execute(
                f"DELETE FROM stored.{table} WHERE {condition}",
                [self._vintage],
                attempted=attempted,
            )
        self._session.execute(
            f"DELETE FROM stored.steps WHERE {condition} AND stage = ?",
            [self._vintage, stage.value],
            attempted=attempted,
        )

    def add_shared(self, table: str, key: str, rows: pl.DataFrame) -> None:
        """Add the rows of a content-addressed table whose key is new."""
        if len(rows):
            self._session.execute(
                f"INSERT INTO stored.{table} BY NAME SELECT * FROM offered "
                f"ANTI JOIN stored.{table} USING ({key})",
                offered=rows,
            )

    def publish(
        self,
        steps: Mapping[Stage, Mapping[int, Step]],
        findings: pl.DataFrame,
        ledger_row: Mapping[str, Any],
    ) -> None:
        """Make `steps`, and nothing else of the draft, the new vintage."""
        for stage, chosen in steps.items():
            drafted = self._session.frame(
                "SELECT series_id FROM stored.steps WHERE vintage = ? AND stage = ?",
                [self._vintage, stage.value],
            )["series_id"]
            carried = {key: step for key, step in chosen.items() if step.rows_in != self._vintage}
            self.discard(stage, (key for key in drafted if key in carried or key not in chosen))
            self._insert_steps(stage, carried)
        self._session.insert("findings", self._numbered(findings))
        self._session.insert("vintages", self._numbered(pl.DataFrame([ledger_row])))

    def _numbered(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(vintage=pl.lit(self._vintage, pl.Int32)) if len(rows) else rows

    def _insert_steps(self, stage: Stage, steps: Mapping[int, Step]) -> None:
        rows = [
            (stage.value, key, s.fingerprint, s.rows_in, s.failure, s.text)
            for key, s in steps.items()
        ]
        schema = {
            "stage": pl.String,
            "series_id": pl.Int32,
            "fingerprint": pl.String,
            "rows_in": pl.Int32,
            "failure": pl.String,
            "details": pl.String,
        }
        self._session.insert("steps", self._numbered(pl.DataFrame(rows, schema, orient="row")))
