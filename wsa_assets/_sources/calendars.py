"""The regressors and events that settings ask for, read from their files, queries and assets."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import polars as pl

from wsa_assets._settings import CalendarTable, InputTable, Options, WorkingDaysTable
from wsa_assets._sources.queries import run_query
from wsa_core import WsaError
from wsa_core._engine import Keys, Specification, Term
from wsa_core._panel import match_terms
from wsa_core._reading import FileOrFrame, KeyedTerms


class CalendarReader:
    """Reads each table of regressors or events once, for the series that have some keys.

    Parameters
    ----------
    as_written
        The tables of today's settings. Stored settings have their secrets masked.
    asset_value
        It gives the value of an upstream asset, by its key.
    """

    def __init__(
        self,
        keys: Keys,
        folder: Path,
        as_written: Sequence[InputTable] = (),
        asset_value: Callable[[str], pl.DataFrame] | None = None,
        wait_seconds: float = 0,
    ) -> None:
        self.warnings: list[str] = []
        self._keys, self._folder, self._wait_seconds = keys, folder, wait_seconds
        self._as_written = {table.identity: table for table in as_written}
        self._asset_value = asset_value
        self._read: dict[str, KeyedTerms] = {}
        self._specs: dict[str, Specification] = {}

    def shared_spec(self, options: Options) -> Specification:
        """Return a specification with the terms that all series under some options have."""
        if options.digest not in self._specs:
            terms = [term for table in options.calendar_tables for term in self._of(table).shared]
            self._specs[options.digest] = options.spec.with_terms(terms)
        return self._specs[options.digest]

    def own_terms(
        self, options: Mapping[str, Options], totals: Sequence[str] = ()
    ) -> dict[str, list[Term]]:
        """Return the terms in each series' own rows, given its options. Totals need have none."""
        tables: dict[str, CalendarTable] = {}
        users = defaultdict(list)
        for name, of_series in options.items():
            for table in of_series.calendar_tables:
                if self._of(table).columns:
                    tables[table.identity] = table
                    users[table.identity].append(name)
        keys, total_names = self._keys.followed_by(Keys.of_names(totals)), set(totals)
        terms: dict[str, list[Term]] = defaultdict(list)
        # In one order, so that to reorder the tables in the settings changes nothing.
        for identity, table in sorted(tables.items()):
            expected = [name for name in users[identity] if name not in total_names]
            matched, notices = match_terms(self._of(table), _title(table), keys, expected)
            self.warnings += notices
            for name in users[identity]:
                terms[name] += matched.get(name, ())
        return terms

    def _of(self, table: CalendarTable) -> KeyedTerms:
        identity = table.identity
        if identity not in self._read:
            label = _title(table)
            try:
                if isinstance(table, WorkingDaysTable):
                    terms = table.terms(self._folder)
                else:
                    rows = self._rows(self._as_written.get(identity, table))
                    terms = table.terms(rows, self._keys)
            except WsaError as error:
                raise WsaError(f"{label}: {error}" if label else str(error)) from None
            self.warnings += [f"{label}: {warning}" for warning in terms.warnings]
            self._read[identity] = terms
        return self._read[identity]

    def _rows(self, table: InputTable) -> FileOrFrame | None:
        if table.query:
            return run_query(table, table.query, self._folder, self._wait_seconds)
        if table.is_asset_value and self._asset_value:
            return self._asset_value(table.asset or "")
        return self._folder / table.file if table.file else None


def _title(table: CalendarTable) -> str:
    """Name where a table's rows come from, to start a message, since a panel has several."""
    if table.file:
        return Path(table.file).name
    if isinstance(table, WorkingDaysTable) or not table.has_origin:
        return ""
    return table.label[0].upper() + table.label[1:]
