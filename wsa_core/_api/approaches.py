"""The entry point for choosing how to adjust totals."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import polars as pl

from wsa_core._api.options import PanelOptions
from wsa_core._api.panel_job import PanelJob
from wsa_core._arrays import DateLike, as_date
from wsa_core._engine.summary import text_table
from wsa_core._errors import WsaError, require_choice
from wsa_core._totals.comparison import compare

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_ROWS = 12


class ApproachComparison:
    """The result of `compare_approaches`.

    Attributes
    ----------
    table
        A row for each total and approach. All but the last two columns are in percent.
        `mean_discrepancy` and `max_discrepancy` are between the total and its adjusted parts;
        `weekly_change` is the total's mean absolute change, so that lower is smoother;
        `parts_moved` is the mean absolute move of the part that the approach moves most;
        `p_seasonal` is the lowest p-value of the test for remaining seasonality, and
        `seasonality_left` its verdict.
    adjusted
        Total, date, the observed series, and the adjusted one under each approach.
    """

    def __init__(self, table: pl.DataFrame, adjusted: pl.DataFrame) -> None:
        self.table = table
        self.adjusted = adjusted

    def __repr__(self) -> str:
        hidden = len(self.table) - _SHOWN_ROWS
        more = f"\nand {hidden:,} more rows in .table" if hidden > 0 else ""
        return text_table(self.table.head(_SHOWN_ROWS)) + more

    def plot(self, total: str | None = None, *, since: DateLike | None = None) -> "Figure":
        """Draw one total under the three approaches, above their differences and measures.

        By default it is the outermost total, with the last three years drawn.
        """
        from wsa_core._plots.approaches import plot_approaches

        names = self.table["total"].unique(maintain_order=True).to_list()
        name = names[-1] if total is None else total
        require_choice("total", name, names)
        day = pl.col("date")
        first = day.max().dt.offset_by("-3y") if since is None else as_date(since, "since")
        shown = self.adjusted.filter(total=name).filter(day >= first)
        if shown.is_empty():
            raise WsaError(f"Total {name!r} ends before {since}. Choose an earlier date.")
        return plot_approaches(name, shown, self.table.filter(total=name))


def compare_approaches(
    data: Any, totals: Mapping[str, Any], **options: Unpack[PanelOptions]
) -> ApproachComparison:
    """Adjust totals indirectly, directly and reconciled, from one set of fits, and compare them.

    The arguments are those of `adjust_panel`, less `approach` and `benchmark`.

    Examples
    --------
    >>> from wsa_core import load_example
    >>> shops = load_example("simulated_shops")
    >>> totals = {"food": ["north_food", "south_food"]}
    >>> comparison = compare_approaches(shops, totals, method="robust", country="US")
    >>> comparison.table.filter(pl.col("max_discrepancy") == 0)["approach"].to_list()
    ['indirect', 'reconciled']
    """
    if "approach" in options or options.get("benchmark") is not None:
        raise WsaError("compare_approaches takes no approach and no benchmark. Leave them out.")
    if not totals:
        raise WsaError("There are no totals to compare. Name some, as in {'US': ['CA', 'TX']}.")
    # Direct totals leave every fit as it is, so each approach can start from them.
    job = PanelJob(data, totals, all_by="direct", **options)
    direct = job.totals
    estimates = dict(job.results(lambda estimate: estimate))
    members = job.run.members
    raw = {total.name: members[total.name].series for total in direct}
    raw = {name: series for name, series in raw.items() if series.timeline.length}
    table, adjusted = compare(estimates, direct, raw, job.spec.exclude)
    job.warn()
    if table.is_empty():
        name = direct.ordered[0].name
        raise WsaError(f"Total {name!r} cannot be adjusted. {job.run.failures[name]}")
    return ApproachComparison(table, adjusted)
