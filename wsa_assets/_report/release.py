"""The tables on a whole release, which the report and the viewer's first page both show."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from wsa_assets._alarms import ALARMS
from wsa_assets._report.contents import ReportContents
from wsa_assets._report.tables import (
    SERIES,
    Column,
    LinkTo,
    Table,
    label_columns,
    shared_decimals,
    with_links,
)
from wsa_assets._store import Corrections
from wsa_core._engine import OUTLIER_WORDS

PROBLEMS = {check: alarm.problem for check, alarm in ALARMS.items()}
LISTED = 5  # so many rows of a list are sentences, and the rest a table that opens
_MOST_CORRECTIONS = 2000  # which keeps a page small when a source restates its history
_REST_AT_FIRST = 200
_LEVELS = {
    "previous_first": "Previous, first",
    "previous": "Previous, now",
    "four_week_mean": "4-week mean",
    "year_ago": "A year ago",
}
_FINDING = (
    SERIES,
    Column("problem", "Problem", wraps=True),
    Column("message", "Details", wraps=True),
)


@dataclass(frozen=True)
class Release:
    """A report's contents, arranged for the templates."""

    contents: ReportContents
    link_to: LinkTo

    @property
    def is_single(self) -> bool:
        """Say whether it is on one series, whose name then need not be repeated."""
        return len(self.contents.overview) == 1

    @property
    def unit(self) -> str | None:
        """Return the unit that all its series have, if they have the same."""
        rows = self.contents.overview.drop_nulls("date")
        return rows["unit"][0] if "unit" in rows and rows["unit"].n_unique() == 1 else None

    @cached_property
    def news(self) -> pl.DataFrame:
        return self._findings.filter(standing=False)

    @cached_property
    def standing(self) -> pl.DataFrame:
        return self._findings.filter(standing=True)

    @cached_property
    def _findings(self) -> pl.DataFrame:
        return self.contents.findings.with_columns(problem=pl.col("check").replace(PROBLEMS))

    @cached_property
    def revised(self) -> pl.DataFrame:
        """Return the series whose past figures moved, the gravest first."""
        moved = self.contents.overview.filter(pl.col("weeks_revised") > 0)
        return moved.sort("revision_severity", descending=True, maintain_order=True).select(
            "series", "weeks_revised", "notable_on", "notable", "causes"
        )

    @cached_property
    def outliers(self) -> pl.DataFrame:
        """Return the outliers that came or went, the latest first."""
        order = self.contents.overview.select("series").with_row_index("rank")
        ranked = self.contents.outliers.join(order, on="series")
        return ranked.sort("date", "rank", descending=[True, False]).drop("rank")

    @cached_property
    def corrections(self) -> pl.DataFrame:
        """Return the largest corrections to the source, each with its size in `percent`."""
        rows = (self.contents.corrections or Corrections.none()).largest.head(_MOST_CORRECTIONS)
        was, now = pl.col("from"), pl.col("to")
        return rows.with_columns(percent=pl.when(was > 0).then(100 * (now / was - 1)))

    @cached_property
    def _raw_decimals(self) -> int:
        return exact_decimals(pl.concat([self.corrections["from"], self.corrections["to"]]))

    def raw(self, value: float | None) -> str:
        """Write a value of a correction as it was delivered."""
        return "no value" if value is None else f"{value:z,.{self._raw_decimals}f}"

    @cached_property
    def rest(self) -> dict[str, Table]:
        """Return, for each list, the table of its rows after the first few."""
        revised = (
            SERIES,
            Column("weeks_revised", "Figures moved"),
            Column("notable_on", "Notably"),
            Column("notable", "By", digits=3, signed=True),
            Column("causes", "Why", wraps=True),
        )
        outliers = (
            SERIES,
            Column("date", "Date"),
            Column("kind", "Kind", wraps=True),
            Column("change", "Change", wraps=True),
            Column("percent", "Effect, %", decimals=1, signed=True),
            Column("amount", "Effect, in units", digits=3, signed=True),
        )
        corrections = (
            SERIES,
            Column("date", "Date"),
            Column("from", "From", self._raw_decimals),
            Column("to", "To", self._raw_decimals),
            Column("percent", "%", decimals=1, signed=True),
        )
        effect, is_ratio = pl.col("effect"), pl.col("log")
        worded = self.outliers.with_columns(
            pl.col("kind").replace(OUTLIER_WORDS),
            percent=pl.when(is_ratio).then(100 * (effect - 1)),
            amount=pl.when(~is_ratio).then(effect),
        )
        lists = {
            "news": (self.news, _FINDING),
            "standing": (self.standing, _FINDING),
            "revised": (self.revised, revised),
            "corrections": (self.corrections, corrections),
            "outliers": (worded, outliers),
        }
        return {
            name: Table(
                with_links(rows.slice(LISTED), self.link_to), columns, name, page=_REST_AT_FIRST
            )
            for name, (rows, columns) in lists.items()
        }

    @cached_property
    def overview(self) -> Table:
        """Return the release table, in the order in which the series need attention."""
        rows = self.contents.overview
        level = shared_decimals(rows, ["adjusted"])
        rows = with_links(rows, self.link_to).with_columns(
            attention=attention_in_words(),
            rank=-pl.int_range(pl.len()),
            row_class=pl.concat_str(
                pl.when("significant").then(pl.lit("significant")),
                pl.when(pl.col("date") == pl.col("date").max()).then(pl.lit("current")),
                separator=" ",
                ignore_nulls=True,
            ),
        )
        columns = (
            SERIES,
            *label_columns(rows),
            Column("adjusted", "Adjusted", level, is_figure=True),
            Column("change", "Change", level, signed=True, is_figure=True),
            Column("percent", "%", decimals=1, signed=True),
            *(Column(key, heading, level, is_figure=True) for key, heading in _LEVELS.items()),
            Column("date", "Date"),
            Column("attention", "Attention", wraps=True, rank="rank"),
        )
        return Table(rows, columns, "", "series", hint="Filter by name or problem")

    @cached_property
    def unusual(self) -> Table | None:
        """Return the table of this week's unusual values, which may have no rows."""
        if self.contents.unusual is None:
            return None
        rows = self.contents.unusual.filter("unusual")
        return unusual_values(rows, self.link_to, "unusual" if len(rows) > 10 else None, 10)

    @cached_property
    def beside(self) -> Table | None:
        """Return each series' published figure beside those of the vintage that waits."""
        if self.contents.sign_off is None:
            return None
        rows = with_links(self.contents.sign_off.beside, self.link_to)
        level = shared_decimals(rows, ["published", "new_adjusted"])
        columns = (
            SERIES,
            Column("published_date", "Last date out"),
            Column("published", "Published", level, is_figure=True),
            Column("becomes", "It becomes", level, is_figure=True),
            Column("new_date", "New last date"),
            Column("new_observed", "Observed", level, is_figure=True),
            Column("new_adjusted", "Adjusted", level, is_figure=True),
        )
        return Table(rows, columns, "beside" if len(rows) > 10 else None, "series", 10)


def unusual_values(rows: pl.DataFrame, link_to: LinkTo, name: str | None, page: int) -> Table:
    """Return the table of some latest values beside the expected ones."""
    observed, expected = pl.col("observed"), pl.col("expected")
    level = shared_decimals(rows, ["observed", "expected"])
    rows = with_links(rows, link_to).with_columns(
        percent=pl.when(expected > 0, observed >= 0).then(100 * (observed / expected - 1)),
        distance=pl.col("z").abs().fill_null(0),
    )
    columns = (
        SERIES,
        Column("date", "Date"),
        Column("observed", "Observed", level),
        Column("expected", "Expected", level),
        Column("percent", "Difference, %", decimals=1, signed=True),
        Column("z", "z", decimals=1, signed=True, rank="distance"),
    )
    return Table(rows, columns, name, "series", page)


def attention_in_words() -> pl.Expr:
    """Name an overview's new problems, and then those that stand."""
    news, standing = (
        pl.col(checks).list.eval(pl.element().replace(PROBLEMS)).list.join(", ").cast(pl.String)
        for checks in ("news", "standing")
    )
    texts = (pl.when(news != "").then(news), pl.when(standing != "").then("still: " + standing))
    return pl.concat_str(texts, separator="; ", ignore_nulls=True)


def exact_decimals(values: pl.Series, most: int = 6) -> int:
    """Return the fewest decimals that show raw values as they were delivered."""
    exact = (count for count in range(most) if (values.round(count) == values).all())
    return next(exact, max(most, shared_decimals(values.to_frame("value"), ["value"])))
