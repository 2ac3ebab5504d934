"""The opt-in rule that bounds the store's size."""

from collections.abc import Sequence

import polars as pl

from wsa_assets._store.database import Database

# Two years, and the week before them: enough for every monitoring view up to that horizon.
KEPT_WEEKS = 105

# Rows stay whole while a kept vintage uses them, or while they are a series' last result.
_EXPIRED = """
    WITH fits AS (
        SELECT *, vintage = max(vintage) OVER (PARTITION BY series_id) AS is_last
        FROM stored.published_fits WHERE failure IS NULL
    )
    SELECT rows_in AS vintage, series_id, max(last_date) - 7 * ?::INTEGER AS cut_off
    FROM fits GROUP BY ALL
    HAVING bool_and(vintage IN (SELECT vintage FROM stored.trimmed) AND NOT is_last)
"""


def apply_retention(database: Database, keep: int, pinned: Sequence[int]) -> None:
    """Cut all but the last `keep` and the pinned vintages down to their last weeks."""
    with database.writing() as session:
        expiring = session.frame(
            "SELECT vintage FROM stored.vintages ANTI JOIN stored.trimmed USING (vintage) "
            "WHERE vintage <= ?",
            [session.latest_vintage() - keep],
        ).filter(~pl.col("vintage").is_in(pinned))
        if expiring.is_empty():
            return
        session.insert("trimmed", expiring)
        expired = session.frame(_EXPIRED, [KEPT_WEEKS])
        for table in ("components", "extras", "revisions"):
            session.execute(
                f"DELETE FROM stored.{table} t USING expired e WHERE t.vintage = e.vintage "
                "AND t.series_id = e.series_id AND t.date <= e.cut_off",
                expired=expired,
            )
        session.execute(
            "DELETE FROM stored.trends t WHERE vintage IN (SELECT vintage FROM stored.trimmed) "
            "AND NOT EXISTS (SELECT 1 FROM stored.steps s WHERE s.stage = 'preliminary_trend' "
            "AND s.rows_in = t.vintage AND s.series_id = t.series_id "
            "AND s.vintage NOT IN (SELECT vintage FROM stored.trimmed))"
        )
