"""What every call for a panel does: read its arguments, run the driver, and warn."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from wsa_core._api.inputs import Data, read_benchmarks, read_many
from wsa_core._api.options import split_options
from wsa_core._api.regressors import aligned, by_series, on_rows
from wsa_core._arrays import Floats, as_days
from wsa_core._calendar.terms import DatedValues, HolidayBySeries, Term
from wsa_core._calendar.user_regressors import RegressorsLike
from wsa_core._errors import WsaError, WsaWarning, quoted, require_flag
from wsa_core._keys import Keys
from wsa_core._notices import Notice
from wsa_core._panel.frames import read_members
from wsa_core._panel.own_terms import countries_of, match_terms, own_specs
from wsa_core._panel.panel_run import PanelRun
from wsa_core._panel.workers import worker_count
from wsa_core._reading import KeyedTerms, ReadOptions, as_polars, read_events
from wsa_core._revisions.estimate import Estimate
from wsa_core._totals.by_key import is_by_key, with_parts_listed
from wsa_core._totals.definition import DEFAULT_APPROACH, Approach, Totals

_T = TypeVar("_T")


class PanelJob:
    """A call's arguments, all checked first, so that no mistake shows only after the slow part."""

    def __init__(
        self,
        table: Any,
        totals: Mapping[str, Any] | None = None,
        approach: Approach = DEFAULT_APPROACH,
        *,
        all_by: Approach | None = None,
        regressors: RegressorsLike | None = None,
        benchmark: Any = None,
        workers: int = 1,
        progress: bool = False,
        **options: Any,
    ) -> None:
        events, options = _without_events(options)
        spec, hints = split_options(options)
        require_flag("progress", progress)
        self._workers = worker_count(workers)
        self._shows_progress = progress
        data = read_many(table, hints)
        self.totals, self.keys = _totals(totals, approach, data.keys, hints.country_column)
        if all_by:
            self.totals = self.totals.all_by(all_by)
        tables = {
            f"The table of {event.holiday.name!r}": _event_terms(event, data.keys)
            for event in events
        }
        if keyed := by_series(regressors, data.keys):
            tables["The table of regressors"], regressors = keyed, None
        shared, by_row = _regressors(regressors, data)
        self.spec = spec.with_terms(shared)
        self.rows = data.rows
        source = read_members(data.frame, self.spec, by_row)
        in_source = dict.fromkeys(member.name for member in source)
        self.totals.require_known(in_source)
        summed = [total for total in self.totals if total.name not in in_source]
        self.benchmarks = read_benchmarks(
            benchmark, [*in_source, *(total.name for total in summed)]
        )
        if by_row and (fitted := [total.name for total in summed if total.is_fitted]):
            raise WsaError(
                f"Regressor {quoted(by_row)} has a value for each row, and so none for the "
                f"total {quoted(fitted)}. Use approach='indirect', or give it one value a week."
            )
        terms, doubts = _own_terms(tables, self.keys, self.totals)
        countries = countries_of(self.keys, hints.country_column)
        specs = own_specs(source, self.spec, terms, countries, self.totals)
        self._reading_notices = [*data.notices, *doubts]
        self.run = PanelRun(source, self.spec, self.totals, self.benchmarks, specs)

    def results(
        self, keep: Callable[[Estimate], _T], *, keep_fits: bool = False
    ) -> Iterator[tuple[str, _T]]:
        """Yield the name of each adjusted series and total, and what `keep` takes from it."""
        with self._progress_bar() as advance:
            yield from self.run.results(
                keep, keep_fits=keep_fits, workers=self._workers, on_progress=advance
            )

    @contextmanager
    def _progress_bar(self) -> Iterator[Callable[[int], object]]:
        if not self._shows_progress:
            yield lambda _: None
            return
        from tqdm import tqdm

        with tqdm(desc="Adjusting", total=len(self.run.names), unit=" series") as bar:
            yield bar.update

    def warn(self) -> None:
        """Give one warning for each distinct cause, at the line that called the entry point."""
        for warning in [*map(WsaWarning, self._reading_notices), *self.run.warnings()]:
            warnings.warn(warning, stacklevel=3)


def _without_events(options: dict[str, Any]) -> tuple[list[HolidayBySeries], dict[str, Any]]:
    """Take the events that differ by series out of a call's `calendar`."""
    calendar = options.get("calendar")
    if not isinstance(calendar, list | tuple):
        return [], options
    events = [term for term in calendar if isinstance(term, HolidayBySeries)]
    return events, options | {"calendar": [term for term in calendar if term not in events]}


def _event_terms(event: HolidayBySeries, keys: Keys) -> KeyedTerms:
    label = f"The table of {event.holiday.name!r}"
    terms = read_events(as_polars(event.table, label), None, ReadOptions(), keys, event.holiday)
    if not terms.columns:
        raise WsaError(
            f"{label} has no column that says which series a date is for. Add any of "
            f"{quoted(keys.frame.columns)}."
        )
    return terms


def _own_terms(
    tables: Mapping[str, KeyedTerms], keys: Keys, totals: Totals
) -> tuple[dict[str, list[Term]], list[Notice]]:
    """Return the terms in each series' own rows of some tables, and the doubts about those."""
    users = [name for name in keys.names if name not in totals]
    keys = keys.followed_by(Keys.of_names(total.name for total in totals))
    terms, doubts = defaultdict[str, list[Term]](list), []
    for label, table in tables.items():
        matched, unmatched = match_terms(table, label, keys, users)
        doubts += [*(Notice(f"{label}: {text}", "reading") for text in table.warnings), *unmatched]
        for name in matched:
            terms[name] += matched[name]
    return terms, doubts


def _totals(
    given: Mapping[str, Any] | None, approach: Approach, keys: Keys, country_column: str | None
) -> tuple[Totals, Keys]:
    """Return a call's totals, and the keys with those of any totals that choose by key."""
    if isinstance(given, Mapping) and any(map(is_by_key, given.values())):
        given, keys = with_parts_listed(given, keys, country_column)
    return Totals.of(given, approach), keys


def _regressors(
    regressors: RegressorsLike | None, data: Data
) -> tuple[tuple[DatedValues, ...], dict[str, Floats]]:
    """Return the regressors that all series share, and those with a value for each row."""
    days = data.rows.days
    shared, by_row = [], {}
    for name, given in aligned(regressors, data.rows).items():
        if isinstance(given, DatedValues):
            shared.append(given)
        elif data.is_row_by_row and len(given) == len(data.frame):
            by_row[name] = given
        elif days is None or len(given) != len(days):
            dates = np.unique(as_days(data.frame["date"])).astype("datetime64[D]")
            shared.append(DatedValues.of(name, dates, given))
        elif len(np.unique(days)) == len(days):
            shared.append(on_rows(name, given, data.rows))
        else:
            raise WsaError(
                f"Regressor {name!r} has a value for each row. For that, call the columns of the "
                "data series, date and value."
            )
    return tuple(shared), by_row
