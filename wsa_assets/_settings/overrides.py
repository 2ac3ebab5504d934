"""Which options each series has: the panel's, then those by key, its group's, and its own."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import ValidationError

from wsa_assets._settings.labels import LABEL_KEYS, labels_in
from wsa_assets._settings.options import Options, overridden
from wsa_assets._settings.table import explain, require_known
from wsa_core import WsaError
from wsa_core._engine import METHODS, Keys, listing

Table = Mapping[str, Any]


class _Selection(NamedTuple):
    """A table `[[select]]`: the keys that it asks for, and what it gives those series."""

    where: Table
    options: Table
    labels: Table


class Overrides:
    """The tables `[[select]]`, `[groups.NAME]` and `[series.NAME]`, checked.

    Attributes
    ----------
    named
        The options of each series that is named in a table, and the panel's under None.
    new_names, group_of
        The present name by each former name, and the group of each series that is in one.
    labels
        The labels that each series has in its group's table or its own.
    """

    def __init__(
        self,
        base: Table,
        selections: Sequence[Table],
        groups: Mapping[str, Table],
        series: Mapping[str, Table],
    ) -> None:
        self.new_names: dict[str, str] = {}
        self.labels: dict[str, dict[str, Any]] = defaultdict(dict)
        self.group_of: dict[str, str] = {}
        self.named: dict[str | None, Options] = {None: Options.model_validate(base)}
        self._base = base
        self._groups = {name: _less(table, "series", *LABEL_KEYS) for name, table in groups.items()}
        self._selections = [_selection(table, at) for at, table in enumerate(selections, 1)]
        self._selected = [
            _options(overridden(base, selection.options), f"select.{number}")
            for number, selection in enumerate(self._selections, 1)
        ]
        for group, table in groups.items():
            options = _options(overridden(base, self._groups[group]), f"groups.{group}")
            self.named |= dict.fromkeys(self._members(group, table, options), options)
            for name in table["series"]:
                self.labels[name] |= labels_in(table, f"groups.{group}")
        self._series = self._series_tables(series)
        for name, table in self._series.items():
            if name in self.group_of and table.keys() & _shared_by_a_group():
                raise WsaError(
                    f"series.{name}: a group shares its method and policy. Set them under "
                    f"[groups.{self.group_of[name]}]."
                )
            self.named[name] = self._options_of(name, [])

    @property
    def every(self) -> list[Options]:
        """Return options that between them have every table which any series can get."""
        return [*self.named.values(), *self._selected]

    def by_series(self, keys: Keys, countries: Mapping[str, str]) -> dict[str | None, Options]:
        """Return the options of every series that has other than the panel's, given their keys."""
        chosen_by = self._chosen_by(keys)
        options, shared = dict(self.named), {}
        for name in {*chosen_by, *countries}:
            # Thousands of series have the same few options, which are checked once.
            kind = (name if name in self.named else None, countries.get(name), *chosen_by[name])
            if kind not in shared:
                layers = [{"country": countries[name]}] if name in countries else []
                selected = [self._selections[number].options for number in chosen_by[name]]
                shared[kind] = self._options_of(name, [*layers, *selected])
            options[name] = shared[kind]
        return options

    @property
    def labels_by_key(self) -> bool:
        """Say whether any table `[[select]]` gives labels."""
        return any(selection.labels for selection in self._selections)

    def selected_labels(self, keys: Keys) -> dict[str, dict[str, Any]]:
        """Return the labels that the tables `[[select]]` give each series."""
        labels: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, numbers in self._chosen_by(keys).items():
            for number in numbers:
                labels[name] |= self._selections[number].labels
        return labels

    def idle_selections(self, keys: Keys) -> list[Table]:
        """Return each `where` that no series meets."""
        return [each.where for each in self._selections if not keys.where(each.where).names]

    def _chosen_by(self, keys: Keys) -> dict[str, list[int]]:
        """Return, for each series, the positions of the tables `[[select]]` that are for it."""
        chosen_by: dict[str, list[int]] = defaultdict(list)
        for number, selection in enumerate(self._selections):
            try:
                for name in keys.where(selection.where).names:
                    chosen_by[name].append(number)
            except WsaError as error:
                raise WsaError(f"select.{number + 1}: {error}") from None
        return chosen_by

    def _options_of(self, name: str, by_key: Sequence[Table]) -> Options:
        layers = list(by_key)
        if name in self.group_of:
            layers = [_less(layer, *_shared_by_a_group()) for layer in layers]
            layers.append(self._groups[self.group_of[name]])
        table = self._base
        for layer in [*layers, self._series.get(name, {})]:
            table = overridden(table, layer)
        return _options(table, f"series.{name}")

    def _series_tables(self, series: Mapping[str, Table]) -> dict[str, Table]:
        """Return each series' table, laid on top of those of its former names."""
        tables: dict[str, Table] = {}
        for name, table in series.items():
            formers = table.get("formerly", [])
            formers = [formers] if isinstance(formers, str) else formers
            if not _is_list_of_names(formers):
                raise WsaError(f'series.{name}.formerly: give its old name, as in "LA".')
            merged: dict[str, Any] = {}
            for former in formers:
                if former == name or self.new_names.setdefault(former, name) != name:
                    raise WsaError(
                        f"series.{name}.formerly: {former!r} can have one new name only."
                    )
                merged = overridden(merged, series.get(former, {}))
            merged = overridden(merged, table)
            self.labels[name] |= labels_in(merged, f"series.{name}")
            tables[name] = _less(merged, "formerly", *LABEL_KEYS)
        return tables

    def _members(self, group: str, table: Table, options: Options) -> list[str]:
        """Check a group's members, note that they belong to it, and return them."""
        members = table.get("series", [])
        if not (_is_list_of_names(members) and members):
            raise WsaError(f'groups.{group}: list its members, as in series = ["a", "b"].')
        if not options.spec.method.joint:
            joint = [repr(name) for name, method in METHODS.items() if method.joint]
            raise WsaError(
                f"groups.{group}: method {options.method!r} adjusts one series at a time. "
                f"Give the group a joint method ({listing(joint)})."
            )
        if len(members) > (most := options.spec.method.max_group):
            raise WsaError(
                f"groups.{group}: method {options.method!r} adjusts at most {most} series jointly, "
                f"and this group has {len(members):,}. Split it into groups of related series."
            )
        for member in members:
            if member in self.group_of:
                raise WsaError(f"groups.{group}: {member!r} is already in a group. List it once.")
            self.group_of[member] = group
        return members


def _shared_by_a_group() -> set[str]:
    return {"method", "policy", *METHODS}


def _selection(table: Table, number: int) -> _Selection:
    where = table.get("where")
    if not (isinstance(where, Mapping) and where):
        raise WsaError(
            f'select.{number}: say which series it is for, as in where = {{ region = "North" }}.'
        )
    options = _less(table, "where", *LABEL_KEYS)
    return _Selection(where, options, labels_in(table, f"select.{number}"))


def _less(table: Table, *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def _is_list_of_names(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(name, str) for name in value)


def _options(table: Table, where: str) -> Options:
    try:
        require_known(table, [*Options.model_fields, *METHODS, *LABEL_KEYS])
        return Options.model_validate(table)
    except (ValidationError, WsaError) as error:
        raise WsaError(f"{where}: {explain(error)}") from None
