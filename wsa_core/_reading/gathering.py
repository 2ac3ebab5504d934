"""From a table to its dated values and their names."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from wsa_core._arrays import Bools
from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.column_groups import stack_groups
from wsa_core._reading.date_columns import not_weekly
from wsa_core._reading.date_labels import date_labels
from wsa_core._reading.dates import Labels, citation, days_of
from wsa_core._reading.findings import Findings
from wsa_core._reading.grid import Gathered
from wsa_core._reading.layouts import find_layout, unfold
from wsa_core._reading.names import name_series
from wsa_core._reading.numbers import read_numbers
from wsa_core._reading.observations import Observations
from wsa_core._reading.outline import written_out
from wsa_core._reading.roles import Roles, find_roles, hour_columns
from wsa_core._reading.spellings import REFILED, any_spelling
from wsa_core._reading.table import Coded, Codes, Table, categorical
from wsa_core._reading.times import clock_of_hours, days_of_texts, has_time
from wsa_core._reading.undated_rows import check_undated
from wsa_core._reading.weeks import WeekEnds, january_blocks, week_ends
from wsa_core._reading.wording import quoted

_LEFT_OUT = np.iinfo(np.int32).min


def gather(table: Table, findings: Findings) -> Gathered:
    table.code_ahead()
    table = stack_groups(written_out(table, findings), findings)
    layout, dates = find_layout(table, findings)
    findings.settle(layout=layout)
    if layout == "dates_down":
        findings.settle(date_columns=tuple(dates))
        table, coded = dated_rows(without_times(table, dates, findings), dates, findings)
        roles = find_roles(table, dates, coded, findings)
        findings.note(f"Dates are in {quoted(dates)}, and values in {quoted(roles.values)}.")
    else:
        table, dates, keys, value, name = unfold(table, layout, findings)
        table, coded = dated_rows(table, dates, findings)
        roles = Roles(keys, {value: name})
    if shown := [key for key in roles.keys if not key.startswith("\0")]:
        findings.note(f"Series are named by {quoted(shown)}.")

    values = read_numbers(table, list(roles.values), findings)
    has_values = ~np.logical_and.reduce(np.isnan(values))
    series, naming = name_series(
        table, roles.keys, list(roles.values.values()), has_values, findings
    )
    is_used = np.ones(len(coded.labels), bool) if has_values.all() else _any(coded, has_values)

    def zeros() -> Bools:
        return ~_any(coded, np.logical_or.reduce(np.abs(values) > 0))

    labels, header = spelled(table, coded), _header(table, dates)
    days, covered, marked = _days(labels, is_used, zeros, header, findings)
    is_used &= days != _LEFT_OUT
    places = replace(table, frame=pl.DataFrame(), stored=None)
    rows = np.arange(len(series), dtype=np.int32)
    observations = Observations(series, days.take(coded.codes), values, rows, places.where)
    if not (is_used.all() and has_values.all()):
        observations = observations.take(has_values & is_used[coded.codes])
    if not marked and table.names[:2] == ["series", "date"]:
        marked = "end"  # As in the tables that wsa writes.
    covered = None if covered is None else covered[coded.codes]
    listed = np.unique(days[days != _LEFT_OUT])
    return Gathered(observations, naming, np.unique(days[is_used]), listed, covered, marked)


def without_times(table: Table, dates: Sequence[str], findings: Findings) -> Table:
    """Note the times of day of the dates. Take them off if they are to become days."""
    name, hints = dates[0], findings.hints
    findings.clock = findings.clocks.get(name)
    if len(dates) == 1 and any(map(has_time, table.sample(name))):
        codes, labels = table.coded(name)
        days, findings.clock = days_of_texts(labels.to_list(), hints.timezone)
        if hints.to_days or hints.timezone:
            table = table.with_column(name, pl.Series(days, dtype=categorical()).gather(codes))
    for hours in hour_columns(table, dates, findings):
        cells = table.coded(hours).labels.to_list()
        findings.clock = findings.clock or clock_of_hours(cells, hints.timezone)
    return table


def _any(coded: Coded, rows: Bools) -> Bools:
    """For each label, whether any of these rows has it."""
    return np.bincount(coded.codes[rows], minlength=len(coded.labels)) > 0


def _header(table: Table, dates: Sequence[str]) -> frozenset[str]:
    """The words that describe the dates. A title counts only if it calls them fiscal."""
    titles = (vocabulary.words(cell) for row in table.above for cell in row[:5])
    fiscal = frozenset().union(*titles) & {"fiscal"}
    return fiscal.union(*map(vocabulary.words, dates))


def dated_rows(table: Table, dates: Sequence[str], findings: Findings) -> tuple[Table, Coded]:
    coded = date_labels(table, dates, findings)
    kinds = [found and found.kind for found in map(any_spelling, coded.labels)]
    is_date = np.array([kind is not None for kind in kinds], bool)
    # Among weeks, a month or a quarter heads a section or names a subtotal.
    is_longer = np.array([kind in ("month", "quarter") for kind in kinds], bool)
    if 2 * is_longer.sum() < is_date.sum():
        is_date &= ~is_longer
    if not is_date.all():
        dated = is_date[coded.codes]
        check_undated(table, dates, dated, findings)
        codes = (np.cumsum(is_date, dtype=np.int32) - 1)[coded.codes[dated]]
        table, coded = table.keeping(dated), Coded(codes, coded.labels.filter(is_date))
    if not is_date.any():
        raise WsaError(f"There are no dates in {quoted(dates)}. Set date_columns.")
    return table, coded


def spelled(table: Table, coded: Coded) -> Labels:
    return Labels(
        [found for label in coded.labels if (found := any_spelling(label))],
        lambda at: citation(
            coded.labels[at].removesuffix(REFILED), table.where(coded.first_row(at))
        ),
    )


def _days(
    labels: Labels,
    is_used: Bools,
    zeros: Callable[[], Bools],
    header: frozenset[str],
    findings: Findings,
) -> tuple[Codes, Codes | None, str | None]:
    """Each label's day, the days that it covers if any is a part-week, and what the day marks."""
    usual = Counter(found.kind for found in labels.spellings).most_common(1)[0][0]
    if usual in ("month", "quarter"):
        raise not_weekly(f"{usual}ly")
    marked: str | None = "week"
    if usual == "week":
        found = week_ends(labels, is_used, zeros(), header, findings)
    else:
        days = _calendar_days(labels, zeros, findings)
        if (blocks := january_blocks(days, labels, findings)) is None:
            starts = labels.remarked("start") is not None or header & vocabulary.START
            ends = labels.remarked("end") is not None or header & vocabulary.END
            marked = "end" if ends else "start" if starts else None
        found = blocks or WeekEnds(days, {})
    every = range(len(is_used))
    covered = np.array([found.parts.get(at, 7) for at in every], np.int32) if found.parts else None
    return np.array([found.days.get(at, _LEFT_OUT) for at in every], np.int32), covered, marked


def _calendar_days(
    labels: Labels, zeros: Callable[[], Bools], findings: Findings
) -> dict[int, int]:
    """A cross-table has empty cells for days such as 29 February, which need not exist."""
    absent = {
        at
        for at, found in enumerate(labels.spellings)
        if found.kind == "day" and 29 <= found.parts[2] <= 31 and found.day() is None
    }
    if absent:
        absent &= set(np.flatnonzero(zeros()).tolist())
    kept = [at for at in range(len(labels.spellings)) if at not in absent]
    real = Labels([labels.spellings[at] for at in kept], lambda at: labels.cite(kept[at]))
    return dict(zip(kept, days_of(real, findings), strict=True))
