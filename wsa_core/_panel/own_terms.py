"""The regressors and events that each series of a panel has for itself."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from wsa_core._calendar.tables import country_table
from wsa_core._calendar.terms import MeanOfParts, Term
from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError, quoted
from wsa_core._keys import Keys, plain_name
from wsa_core._notices import Notice
from wsa_core._panel.members import Member
from wsa_core._reading import KeyedTerms
from wsa_core._timeline import DAYS_PER_YEAR, Series
from wsa_core._totals.definition import Total, Totals


def match_terms(
    table: KeyedTerms, label: str, keys: Keys, users: Collection[str]
) -> tuple[dict[str, Sequence[Term]], list[Notice]]:
    """Give each series of `keys` the terms in its rows of a table, and name what did not match.

    The `users` are the series that ask for the table, and so should have rows in it.
    """
    key_of = dict(zip(keys.names, keys.texts(table.columns), strict=True))
    terms = {name: table.by_key[key] for name, key in key_of.items() if key in table.by_key}
    notices = []
    known = set(key_of.values())
    if strangers := [plain_name(key) for key in table.by_key if key not in known]:
        text = (
            f"{label} has rows for {quoted(strangers)} in {quoted(table.columns)}, which match no "
            "series and are not used. Correct those keys, or leave the rows out."
        )
        notices.append(Notice(text, "rows_match_no_series", subject=label))
    if lacking := [name for name in users if name not in terms]:
        text = (
            f"{label} has no rows for {len(lacking):,} of the series, which are adjusted without "
            f"it: {quoted(lacking)}. If they should have rows, check their keys."
        )
        notices.append(Notice(text, "series_without_rows", subject=label))
    return terms, notices


def with_terms_of_totals(
    terms: Mapping[str, Sequence[Term]], totals: Totals, series_of: Callable[[str], Series]
) -> dict[str, Sequence[Term]]:
    """Give each fitted total the mean of its parts' terms, unless it has such a term itself.

    A total that was fitted without them would hand their effects back when it is reconciled.
    """
    with_totals = dict(terms)
    for total in (total for total in totals if total.is_fitted):
        by_name = defaultdict(list)
        for part, weight in _plain_parts(total, totals):
            size = weight * _first_level(series_of(part)) if terms.get(part) else 0
            for term in terms[part] if size else ():
                by_name[term.name].append((size, term))
        given = terms.get(total.name, ())
        lacking = sorted(by_name.keys() - {term.name for term in given})
        with_totals[total.name] = [*given, *(MeanOfParts(name, by_name[name]) for name in lacking)]
    return with_totals


def _plain_parts(total: Total, totals: Totals) -> Iterator[tuple[str, float]]:
    """Yield the series that a total is made of, through any inner totals, with their weights."""
    for part, weight in total.terms:
        if part in totals:
            yield from ((name, weight * w) for name, w in _plain_parts(totals[part], totals))
        else:
            yield part, weight


def _first_level(series: Series) -> float:
    """Return a series' size in its first year, which no new week changes."""
    values = series.values[: round(DAYS_PER_YEAR / series.timeline.step)]
    return float(np.nanmean(np.abs(values))) if np.isfinite(values).any() else 0.0


def countries_of(keys: Keys, column: str | None) -> dict[str, str]:
    """Return the code of the country of each series that has one in a column of its keys."""
    found = keys.find(column) if column else None
    if found is None:
        return {}
    given = {name: text for name, (text,) in zip(keys.names, keys.texts([found]), strict=True)}
    codes = {}
    for name, text in given.items():
        if text and text not in codes:
            try:
                codes[text] = country_table(text).code
            except WsaError as error:
                raise WsaError(f"country_column: series {name!r}: {error}") from None
    return {name: codes[text] for name, text in given.items() if text}


def own_specs(
    members: Sequence[Member],
    spec: Specification,
    terms: Mapping[str, Sequence[Term]],
    countries: Mapping[str, str],
    totals: Totals | None = None,
) -> dict[str, Specification]:
    """Return the specification of each series that has a country or terms of its own.

    `spec` is that of any total which is no member.
    """
    by_name = {member.name: member for member in members}
    all_terms = with_terms_of_totals(terms, totals or Totals(), lambda name: by_name[name].series)

    @cache  # Series with the very same specification share their calendar.
    def in_country(spec: Specification, country: str | None) -> Specification:
        return replace(spec, country=country) if country else spec

    specs = {}
    for name in {*all_terms, *countries}:
        shared = in_country(by_name[name].spec if name in by_name else spec, countries.get(name))
        specs[name] = shared.with_terms(all_terms.get(name, ()))
    return specs
