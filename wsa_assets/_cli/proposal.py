"""`wsa proposal`."""

import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from shutil import get_terminal_size
from typing import TYPE_CHECKING, Annotated

import polars as pl
import typer

from wsa_assets._cli.arguments import SETTINGS, SeriesName, SettingsFile, open_store, writing
from wsa_assets._cli.decisions import By, Note
from wsa_assets._cli.output import emit, is_for_people, printable, say, show
from wsa_assets._remote import as_address, destination
from wsa_assets._secrets import masked
from wsa_core import WsaError
from wsa_core._engine import listing

if TYPE_CHECKING:
    from wsa_assets._store import ProposedSeries


def proposal(
    series: SeriesName = None,
    accept: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Accept this series. Repeat for more.")
    ] = None,
    accept_recommended: Annotated[
        bool,
        typer.Option("--accept-recommended", help="Accept each undecided series marked `accept`."),
    ] = False,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Keep this series as it is. Repeat too."),
    ] = None,
    note: Note = None,
    by: By = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="Write an .html page, or a .csv, .parquet or .xlsx file."
        ),
    ] = None,
    settings: SettingsFile = SETTINGS,
) -> None:
    """Show the proposed review series by series, or record decisions on it."""
    if accept or keep or accept_recommended:
        if series or output:
            raise WsaError(
                "--series and -o show the proposal. Record the decisions apart from that."
            )
        _decide(settings, accept or [], keep or [], accept_recommended, note, by)
    elif note or by:
        raise WsaError("--note and --by go with --accept, --accept-recommended or --keep.")
    else:
        _show(settings, series, output)


def _decide(
    settings_file: Path,
    accept: Sequence[str],
    keep: Sequence[str],
    recommended: bool,
    note: str | None,
    by: str | None,
) -> None:
    from wsa_assets._settings import load_settings
    from wsa_assets._stages.proposing.wording import standing_lines
    from wsa_assets._store import proposed_series

    with writing(load_settings(settings_file)) as run:
        decided = run.decide(
            accept=accept, keep=keep, accept_recommended=recommended, note=note, by=by
        )
        for word, names in (("Accepted", decided["accept"]), ("Kept", decided["keep"])):
            if names:
                say(f"{word}: {listing(names)}.")
        for line in standing_lines(run.store.ledger, proposed_series(run.store, run.settings))[1:]:
            say(line)
    say("`wsa review --decided` publishes the accepted series.")


def _show(settings_file: Path, name: str | None, output: Path | None) -> None:
    from wsa_assets._report import SUFFIXES, write_proposal_page
    from wsa_assets._stages.proposing.wording import standing_lines
    from wsa_assets._store import named_series, proposal_table

    store = open_store(settings_file)
    with store._database.reading() as snapshot:
        proposed = store._proposed(snapshot)
        lines = standing_lines(snapshot.ledger, proposed)
        shown = proposed if name is None else [named_series(proposed, name)]
        if output and output.suffix.lower() in SUFFIXES:
            with destination(output) as path:
                title = store._settings and store._settings.publication.title
                write_proposal_page(
                    snapshot, shown, lines, title or store._database.path.stem, path
                )
            say(f"Wrote the proposal to {masked(as_address(output) or str(output))}.")
            return
    table = proposal_table(shown)
    if name is not None and is_for_people(output):
        print(printable("\n".join(_in_full(shown[0]))))
        return
    if is_for_people(output):
        show(_in_brief(table))
    else:
        emit(table, output)
    for line in lines if name is None else _in_full(shown[0]):
        say(line)


def _in_brief(table: pl.DataFrame) -> pl.DataFrame:
    is_void = pl.col("status").str.starts_with("void")
    return table.select(
        "series",
        "recommendation",
        decision=pl.when(is_void).then(pl.lit("void")).otherwise("decision"),
        grade=pl.when(pl.col("grade") == pl.col("proposed_grade"))
        .then("grade")
        .otherwise(pl.format("{} -> {}", "grade", "proposed_grade")),
        move=pl.col("largest_percent_13_weeks").map_elements("{:+z.1f}%".format, pl.String),
        reason="reason",
    )


def _in_full(series: "ProposedSeries") -> Iterator[str]:
    """Yield the lines on one series: the advice, the choices, and the revisions."""
    from wsa_assets._store import status_of
    from wsa_core._revisions import figure

    def known(value: float | None, form: str = "") -> str:
        if value is None:
            return "unknown"
        return format(value, form) + "%" if form else figure(value)

    about, verdict = series.about.comparison, series.verdict
    lines = [f"Recommendation: {'; '.join([about.recommendation, *about.reasons])}"]
    if verdict:
        why = f": {verdict.note}" if verdict.note else ""
        lines.append(
            f"Decision: {verdict.decision}, by {verdict.actor}, {verdict.at:%Y-%m-%d}{why}"
        )
    lines.append(f"Grade: {about.grade.grade} -> {about.proposed_grade.grade}")
    for pair in about.choices:
        change = "" if pair.now == pair.proposed else f"{pair.now} -> "
        why = f" ({pair.reason_proposed})" if pair.reason_proposed else ""
        lines.append(f"{pair.topic.capitalize()}: {change}{pair.proposed}{why}")
    outliers = [f"{day} {kind} {change}" for day, kind, change in about.outlier_changes]
    lines.append(f"Outliers: {listing(outliers[::-1], most=8) or 'the same'}")
    lines.append(
        f"Latest figure, {about.latest_on}: {known(about.latest)} -> {known(about.proposed_latest)}"
    )
    for move in about.moves:
        span = f"The last {move.weeks} weeks" if move.weeks else "All weeks"
        lines.append(
            f"{span} move by {figure(move.mean)} on average ({known(move.mean_percent, '.1f')}), "
            f"and most on {move.largest_on}: by {figure(move.largest, signed=True)} "
            f"({known(move.largest_percent, '+z.1f')}, {move.largest_typical:.1f} typical changes)"
            if move.largest_on
            else f"{span} stay as they are"
        )
    lines.append(f"Of the last 13 weeks' changes, {about.sign_flips} take the other sign")
    if about.factor_change is not None:
        lines.append(f"Next year's factors differ by {about.factor_change:.1f}% on average")
    yield f"{series.name}: {status_of(series)}"
    yield from map(textwrap.TextWrapper(get_terminal_size().columns, "  ", "      ").fill, lines)
