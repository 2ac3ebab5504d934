"""From rows of dated values to whole series, each on a regular grid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wsa_core._arrays import Ints, to_date
from wsa_core._errors import WsaError
from wsa_core._reading.findings import Findings
from wsa_core._reading.limits import MAX_ROWS, require_at_most
from wsa_core._reading.merging import days_to_weeks, join_part_weeks, merge_repeats, times_to_days
from wsa_core._reading.names import Naming
from wsa_core._reading.observations import Observations
from wsa_core._reading.options import WEEKDAYS
from wsa_core._reading.spacing import check_span, find_step, on_weekly_grid
from wsa_core._reading.table import Codes, in_threads
from wsa_core._reading.wording import counted, quoted
from wsa_core._timeline import DAILY, WEEKLY, weekday_of


class Gathered(NamedTuple):
    """All that is needed of a table, so that its memory can be freed."""

    observations: Observations
    naming: Naming
    days: Codes  # The distinct days with a value, in order.
    listed: Codes  # The same, with or without a value.
    covered: Codes | None  # The days that each row covers, if some rows are part-weeks.
    marked: str | None  # What the file says its dates are: a week's "start" or "end", or a "week".


def arrange(gathered: Gathered, findings: Findings) -> tuple[pl.DataFrame, Naming]:
    """Return the frame of series, date and value, with the naming of its series."""
    seen, naming, days, listed, covered, marked = gathered
    names = naming.names
    del gathered  # Sorting copies the entries, and the first copy can then go.
    _require_values(seen)
    check_span(seen, days, findings)
    seen = seen.in_order()
    step = find_step(seen, listed, names.item, findings)
    if step == WEEKLY:
        if findings.hints.to_weeks:
            raise WsaError("to_weeks is set, but the dates are weekly already. Leave it out.")
        if marked != "week" and _marks_start(seen, marked, findings):
            seen, days = replace(seen, days=seen.days + 6), days + 6
        seen = on_weekly_grid(seen, days, findings)
    seen = seen.stacked()
    if covered is not None:
        seen = join_part_weeks(seen, covered, findings)
        _require_values(seen)
    if findings.hints.to_days:
        seen = times_to_days(seen, findings)
        _require_values(seen)
    seen = merge_repeats(seen, names.item, findings)
    if step == DAILY and findings.hints.to_weeks:
        seen, step = days_to_weeks(seen, findings), WEEKLY
        _require_values(seen)
    return _laid_out(seen, names, step, findings), naming


def _require_values(seen: Observations) -> None:
    if not len(seen.days):
        raise WsaError("There is no whole week or day with a value. Check the file and missing.")


def _marks_start(seen: Observations, marked: str | None, findings: Findings) -> bool:
    known = findings.settled.dates_mark or marked
    mark = known or "end"
    findings.settle(dates_mark=mark)
    findings.note(
        f"Each date is taken as the {'first' if mark == 'start' else 'last'} day of its week."
    )
    weekday = WEEKDAYS[np.bincount(weekday_of(seen.days[-100:])).argmax()]
    if not known and weekday in ("sunday", "monday"):
        findings.warn(
            f"The dates are {weekday.title()}s, such as {seen.cite(-1)}, and were taken as the "
            "last day of the week. If they are its first day, set dates_mark to 'start'."
        )
    return mark == "start"


def _laid_out(seen: Observations, names: pl.Series, step: int, findings: Findings) -> pl.DataFrame:
    starts = seen.starts()
    counts = np.diff(starts, append=len(seen.days))
    present = seen.series[starts]
    firsts, lasts = seen.days[starts], seen.days[starts + counts - 1]
    # A series without any value borrows the dates of the longest one.
    longest = (lasts - firsts).argmax()
    first, last = np.full(len(names), firsts[longest]), np.full(len(names), lasts[longest])
    first[present], last[present] = firsts, lasts
    lengths = (last - first).astype(np.int64) // step + 1
    total = int(lengths.sum())
    remedy = "Look for a mistyped year or a wrong column in series_columns, or split the file."
    require_at_most(total, MAX_ROWS, "rows once the gaps are filled", remedy)

    if total == len(seen.days) and (present[1:] > present[:-1]).all():
        days, values = seen.days, pl.Series(seen.values)
    else:
        origins = (first - step * (np.cumsum(lengths) - lengths)).astype(np.int32)
        days = np.repeat(origins, lengths) + np.arange(0, total * step, step, dtype=np.int32)
        filled = np.full(total, np.nan)
        filled[(seen.days - origins[seen.series]) // step] = seen.values
        values = pl.Series(filled, nan_to_null=True)

    unit = "week" if step == WEEKLY else "day"
    ending = findings.settled.week_ends_on if step == WEEKLY else None
    gaps = int(lengths[present].sum()) - len(seen.days)
    findings.note(
        f"{len(names):,} {'weekly' if step == WEEKLY else 'daily'} series from "
        f"{to_date(firsts.min())} to {to_date(lasts.max())}"
        f"{f', weeks ending on {ending.title()}' if ending else ''}; "
        f"{counted(gaps, unit)} missing."
    )
    if len(present) < len(names):
        empty = names.gather(np.setdiff1d(np.arange(len(names)), present))
        findings.warn(f"There are no values at all for {quoted(empty)}.")
    dated = pl.DataFrame({"date": pl.Series(days).cast(pl.Date), "value": values})
    return _named(dated, names, lengths)


def _named(dated: pl.DataFrame, names: pl.Series, lengths: Ints) -> pl.DataFrame:
    """Writing out a name for every row is slow enough to be shared among threads."""
    offsets = np.concatenate([[0], np.cumsum(lengths)])

    def part(series: NDArray[np.uint32]) -> pl.DataFrame:
        rows = dated[offsets[series[0]] : offsets[series[-1] + 1]]
        return rows.insert_column(0, names.gather(series.repeat(lengths[series])).alias("series"))

    parts = min(pl.thread_pool_size(), len(names), dated.height // 1_000_000 + 1)
    return pl.concat(
        in_threads(part, np.array_split(np.arange(len(names), dtype=np.uint32), parts))
    )
