"""The specification of each series of a panel, with the regressors and events in its own rows."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from wsa_assets._settings import Options, Settings
from wsa_assets._sources import CalendarReader
from wsa_assets._store import read_input
from wsa_core._engine import Keys, Series, Specification, Term
from wsa_core._panel import with_terms_of_totals

if TYPE_CHECKING:  # Workers import this module, and need no DuckDB.
    from wsa_assets._store import Contents


class Regressors:
    """The calendars of a panel, read from their files, queries and assets when first asked for.

    Parameters
    ----------
    options, keys
        Those of every series and total.
    series
        It gives the observations by name, by which a total weighs its parts' regressors.
    """

    def __init__(
        self,
        store: "Contents",
        settings: Settings,
        options: Mapping[str, Options],
        keys: Keys,
        series: Callable[[], Mapping[str, Series]],
    ) -> None:
        self._options, self._totals, self._series = options, settings.defined_totals, series
        self._reader = CalendarReader(
            keys.for_each(options),
            settings.folder,
            settings.calendar_inputs(),
            partial(read_input, store.parts),
            settings.store.wait_seconds,
        )

    @property
    def warnings(self) -> list[str]:
        """Return the doubts about the tables that have been read."""
        return list(dict.fromkeys(self._reader.warnings))

    def shared_spec(self, name: str) -> Specification:
        """Return a series' specification with the terms that others have too."""
        return self._reader.shared_spec(self._options[name])

    def own_terms(self, name: str) -> Sequence[Term]:
        """Return the terms that a series has for itself."""
        return self._own_terms.get(name, ())

    def spec(self, name: str) -> Specification:
        """Return a series' specification with all its terms."""
        return self.shared_spec(name).with_terms(self.own_terms(name))

    @cached_property
    def _own_terms(self) -> Mapping[str, Sequence[Term]]:
        terms = self._reader.own_terms(self._options, [total.name for total in self._totals])
        if not (terms and self._totals):
            return terms
        return with_terms_of_totals(terms, self._totals, self._series().__getitem__)
