"""What the public is told about a release, in the workbook and in the JSON-stat alike."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from wsa_assets._publication.contents import Publication
from wsa_assets._store import Stage, State, options_of_json, time_text
from wsa_core._engine import WEEKLY, Series, to_date
from wsa_core._totals import ROUNDING, Totals, totals_that_differ

Note = tuple[str, str]  # a topic, and a sentence or two on it

_MOST_NAMED = 10
_ERROR_OF_FLOATS = 1e-13  # as a share of the figures
_METHODS = {
    "auto": "Robust regression, with its choices made automatically (auto)",
    "robust": "Robust regression (robust)",
    "dwr": "Discount-weighted regression (dwr)",
    "movereg": "Locally weighted regression, as in MoveReg (movereg)",
    "x11": "Extended X-11 (x11)",
    "amb": "Model-based decomposition of an extended airline model (amb)",
    "stl": "Seasonal decomposition by loess (stl)",
    "canonical": "Multivariate model-based signal extraction (canonical)",
}
_POLICIES = {
    "concurrent": "Each release estimates the adjustment anew, so any past figure may be revised",
    "partial": "Each release estimates the factors anew, and the model stays until the next review",
    "projected": "The factors are fixed in advance, and are revised only at a review",
}


def public_notes(publication: Publication) -> list[Note]:
    """Return the notes on a release. They name no person and no setting."""
    panel = publication.labels.panel
    given = [
        ("Publisher", panel.publisher),
        ("Source", panel.source),
        ("Licence", panel.licence),
        ("Note", panel.note),
    ]
    return [
        *((topic, text) for topic, text in given if text),
        *_on_methods(publication),
        *_on_rounding(publication),
        *_on_series(publication),
        *_on_withdrawals(publication),
    ]


def _titles(publication: Publication, names: Iterable[str]) -> str:
    """List some series with semicolons, since titles often have commas."""
    titles = list(map(publication.title_of, names))
    rest = [f"and {len(titles) - _MOST_NAMED:,} more"] if len(titles) > _MOST_NAMED else []
    return "; ".join([*titles[:_MOST_NAMED], *rest])


def _by_kind(publication: Publication, topic: str, sentences: dict[str, str]) -> Iterator[Note]:
    """Yield the sentence that most series have, and then each other with its series."""
    names_of = defaultdict(list)
    for name, sentence in sentences.items():
        names_of[sentence].append(name)
    ranked = sorted(names_of, key=lambda sentence: -len(names_of[sentence]))
    yield from ((topic, f"{sentence}.") for sentence in ranked[:1])
    for sentence in ranked[1 : _MOST_NAMED + 1]:
        whose = _titles(publication, names_of[sentence])
        yield topic, f"For {whose}: {sentence[0].lower()}{sentence[1:]}."


def _on_methods(publication: Publication) -> Iterator[Note]:
    records = {result.name: result.step.fit for result in publication.results}
    fitted = {name: record for name, record in records.items() if record.method != "indirect"}
    methods = {name: _METHODS.get(each.method, each.method) for name, each in fitted.items()}
    yield from _by_kind(publication, "Method", methods)
    if summed := [name for name in records if name not in fitted]:
        yield "Method", f"For {_titles(publication, summed)}: the sum of the adjusted parts."
    stored, policies, reviews = publication.store.options, {}, {}
    for name, record in fitted.items():
        options = options_of_json(stored[record.options])
        window = options.revision_window
        frozen = f". Figures before the last {window:,} weeks are final" if window else ""
        policies[name] = _POLICIES[options.policy] + frozen
        made = f"Made on {record.review.on}, with" if record.review.on else "Made with"
        reviews[name] = f"{made} data to {to_date(record.review.through)}"
    yield from _by_kind(publication, "Revision policy", policies)
    yield from _by_kind(publication, "Last review", reviews)


def _on_rounding(publication: Publication) -> Iterator[Note]:
    printed = publication.printed
    changes = "Changes and averages are worked out from the rounded figures."
    if not printed.totals:
        yield "Rounding", f"Figures are rounded to the nearest. {changes}"
        return
    exact = printed.exact.items()
    unrounded = (
        {name: version.observed for name, version in exact},
        {name: version.adjusted for name, version in exact},
    )
    no_sums = _differing(unrounded, printed.totals, ROUNDING)
    differing = _differing((printed.observed, printed.adjusted), printed.totals, _ERROR_OF_FLOATS)
    shared = "A total is rounded first and then shared among its parts, so a part may be rounded"
    yield "Rounding", f"{shared} up or down, by less than one in its last digit. {changes}"
    for names, why in (
        (differing - no_sums, "because of rounding"),
        (no_sums, "as it is made on its own, or a part is late or left out"),
    ):
        if listed := [name for name in publication.names if name in names]:
            yield (
                "Totals",
                f"May differ from the sum of its parts {why}: {_titles(publication, listed)}.",
            )


def _differing(
    tables: Iterable[Mapping[str, Series]], totals: Totals, tolerance: float
) -> set[str]:
    return {name for series in tables for name in totals_that_differ(series, totals, tolerance)}


def _on_series(publication: Publication) -> Iterator[Note]:
    breaks: dict[int, list[str]] = defaultdict(list)
    for result in publication.results:
        for day, kind in result.step.fit.given_outliers:
            if kind == "LS":
                breaks[day].append(result.name)
    for day, names in sorted(breaks.items()):
        whose = (
            "all series"
            if len(names) == len(publication.names) > 1
            else _titles(publication, names)
        )
        yield "Break", f"The level shifts on {to_date(day)}: {whose}."
    newest = publication.days[-1]
    ends = {name: publication.printed.adjusted[name].timeline for name in publication.names}
    if early := [name for name, timeline in ends.items() if newest - timeline.last >= WEEKLY]:
        yield "Earlier data", f"These end before the latest date: {_titles(publication, early)}."
    finals = publication.store.steps(publication.row.vintage, Stage.FINAL)
    if skipped := [name for name, step in finals.items() if step.failure]:
        yield "Left out", f"These could not be adjusted: {_titles(publication, skipped)}."


def _on_withdrawals(publication: Publication) -> Iterator[Note]:
    for row in reversed(publication.releases):
        if row.state is State.WITHDRAWN and row.published_at and row.withdrawn_at:
            _, reason = publication.store.ledger.decision(row.vintage)
            yield (
                "Withdrawal",
                f"Vintage {row.vintage}, released {time_text(row.published_at)}, was withdrawn "
                f"{time_text(row.withdrawn_at)}. Reason: {(reason or 'none given').rstrip('.')}.",
            )
