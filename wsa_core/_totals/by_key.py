"""Totals whose parts are chosen by their keys, so that a new series joins by itself."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from wsa_core._errors import WsaError, suggestion
from wsa_core._keys import MEASURE, SERIES, Keys, distinct_names, plain_name
from wsa_core._totals.definition import ChosenByKey

_ENTRY_KEYS = ("by", "where", "approach")


def is_by_key(entry: Any) -> bool:
    """Say whether a total's entry chooses its parts by their keys, instead of listing them."""
    if not isinstance(entry, Mapping):
        return False
    # A part may itself be called "by" or "where", and then has a number as its weight.
    return any(not isinstance(entry.get(key, 0), int | float) for key in ("by", "where"))


def listed_totals(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check the form of the entries that choose by key, and return all the others."""
    for name, entry in given.items():
        if is_by_key(entry):
            _check(name, entry)
    return {name: entry for name, entry in given.items() if not is_by_key(entry)}


def with_parts_listed(
    given: Mapping[str, Any], keys: Keys, country_column: str | None = None
) -> tuple[dict[str, Any], Keys]:
    """Turn each entry that chooses by key into totals with lists of parts.

    Return all the totals, and the keys with a row for each of the new ones.

    >>> keys = Keys(pl.DataFrame({"series": ["a", "b", "c"], "region": ["N", "N", "S"]}))
    >>> totals, keys = with_parts_listed({"all": {"by": "region"}}, keys)
    >>> totals["all: N"]["of"], keys.frame.row(-1)
    (['a', 'b'], ('all: S', 'S'))
    """
    totals = listed_totals(given)
    candidates = keys.only(set(keys.names) - {str(name) for name in given})
    country = keys.find(country_column) if country_column else None
    rows = [candidates.frame.clear()]
    for name, entry in given.items():
        try:
            for total, parts, row in _totals(name, entry, candidates, country):
                approach = {"approach": entry["approach"]} if "approach" in entry else {}
                # Stores open and close, and a total should not lose the weeks before the last did.
                totals[total] = ChosenByKey(of=parts, zero_outside_span=parts, **approach)
                rows.append(row)
        except WsaError as error:
            raise WsaError(f"Total {name!r}: {error}") from None
    return totals, keys.followed_by(Keys(pl.concat(rows)))


def _check(name: str, entry: Mapping[str, Any]) -> None:
    by, label = entry.get("by", []), f"Total {name!r}"
    for key in entry.keys() - set(_ENTRY_KEYS):
        raise WsaError(
            f"{label}: {key!r} does not go with by and where. {suggestion(str(key), _ENTRY_KEYS)}"
        )
    if not isinstance(by, str | list | tuple):
        raise WsaError(f'{label}: by must name a key or a list of keys, as in by = "region".')
    if not isinstance(entry.get("where", {}), Mapping):
        raise WsaError(f'{label}: where must be a table, as in where = {{ region = "North" }}.')


def _totals(
    name: str, entry: Any, candidates: Keys, country: str | None
) -> Iterator[tuple[str, list[str], pl.DataFrame]]:
    """Yield each total of an entry that chooses by key: its name, its parts and its own keys."""
    if not is_by_key(entry):
        return
    where, by = entry.get("where", {}), entry.get("by", [])
    by = [candidates.require(column) for column in ([by] if isinstance(by, str) else by)]
    chosen = candidates.where(where)
    if not chosen.names:
        raise WsaError(f"no series has the keys {dict(where)}. Correct where.")
    fixed = [candidates.require(column) for column in where]
    # Sales and visits are never added up unasked.
    if MEASURE in set(chosen.columns) - {*by, *fixed} and chosen.frame[MEASURE].n_unique() > 1:
        by.append(MEASURE)
    rows_of = defaultdict(list)
    for row, key in enumerate(chosen.texts(by)):
        rows_of[key].append(row)
    values = distinct_names([plain_name(key) or "(blank)" for key in rows_of], list(rows_of))
    for value, rows in sorted(zip(values, rows_of.values(), strict=True)):
        total, parts = f"{name}: {value}" if by else name, chosen.frame[rows]
        cells = [
            column.head(1)
            if column.name in (*by, *fixed, country) and column.alias("").n_unique() == 1
            else column.clear(1)
            for column in parts[:, 1:]
        ]
        yield total, sorted(parts[SERIES]), pl.DataFrame([pl.Series(SERIES, [total]), *cells])
