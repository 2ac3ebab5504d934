"""From a table to its dated values and their names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from wsa_core._arrays import Bools
from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.date_columns import date_labels, not_weekly
from wsa_core._reading.dates import Labels, citation, days_of
from wsa_core._reading.findings import Findings
from wsa_core._reading.grid import Gathered
from wsa_core._reading.layouts import find_layout, unfold
from wsa_core._reading.names import name_series
from wsa_core._reading.numbers import read_numbers
from wsa_core._reading.observations import Observations
from wsa_core._reading.roles import Roles, find_roles
from wsa_core._reading.spellings import any_spelling
from wsa_core._reading.table import Coded, Codes, Table
from wsa_core._reading.undated_rows import check_undated
from wsa_core._reading.weeks import week_ends
from wsa_core._reading.wording import quoted

_LEFT_OUT = np.iinfo(np.int32).min


def gather(table: Table, findings: Findings) -> Gathered:
    table.code_ahead()
    layout, dates = find_layout(table, findings)
    findings.settle(layout=layout)
    if layout == "dates_down":
        findings.settle(date_columns=tuple(dates))
        table, coded = dated_rows(table, dates, findings)
        roles = find_roles(table, dates, coded, findings)
        findings.note(f"Dates are in {quoted(dates)}, and values in {quoted(roles.values)}.")
    else:
        table, dates, keys, value, name = unfold(table, layout, findings)
        table, coded = dated_rows(table, dates, findings)
        roles = Roles(keys, {value: name})
    if roles.keys:
        findings.note(f"Series are named by {quoted(roles.keys)}.")

    values = read_numbers(table, list(roles.values), findings)
    has_values = ~np.logical_and.reduce(np.isnan(values))
    series, names = name_series(
        table, roles.keys, list(roles.values.values()), has_values, findings
    )
    is_used = np.ones(len(coded.labels), bool)
    if not has_values.all():
        is_used = np.bincount(coded.codes[has_values], minlength=len(is_used)) > 0
    header = frozenset[str]().union(*map(vocabulary.words, dates))
    days, covered, marked = _days(spelled(table, coded), is_used, header, findings)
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
    return Gathered(observations, names, np.unique(days[is_used]), listed, covered, marked)


def dated_rows(table: Table, dates: Sequence[str], findings: Findings) -> tuple[Table, Coded]:
    coded = date_labels(table, dates, findings)
    is_date = np.array([any_spelling(label) is not None for label in coded.labels], bool)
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
        lambda at: citation(coded.labels[at], table.where(coded.first_row(at))),
    )


def _days(
    labels: Labels, is_used: Bools, header: frozenset[str], findings: Findings
) -> tuple[Codes, Codes | None, str | None]:
    """Each label's day, the days that it covers if any is a part-week, and what the day marks."""
    kinds = [found.kind for found in labels.spellings]
    usual = max(dict.fromkeys(kinds), key=kinds.count)
    if usual in ("month", "quarter"):
        raise not_weekly(f"{usual}ly")
    if usual != "week":
        starts = labels.remarked("start") is not None or header & vocabulary.START
        ends = labels.remarked("end") is not None or header & vocabulary.END
        marked = "end" if ends else "start" if starts else None
        return np.array(days_of(labels, findings), np.int32), None, marked
    ends_at = week_ends(labels, is_used.tolist(), header, findings)
    days = np.array([_LEFT_OUT if day is None else day for day in ends_at], np.int32)
    covered = np.array([found.parts[2] or 7 for found in labels.spellings], np.int32)
    return days, covered if (covered < 7).any() else None, "week"
