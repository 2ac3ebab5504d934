"""Revision histories from files of dated vintages: another program's figures, or raw deliveries."""

import tempfile
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

import polars as pl

from wsa_assets._progress import progress
from wsa_assets._settings import Settings
from wsa_assets._settings.panel import ReleaseTable, StoreTable
from wsa_assets._stages.loading.source import Source
from wsa_assets._stages.plan import Occasion
from wsa_assets._stages.refresh import Refresh
from wsa_assets._stages.releasing.publishing import Release
from wsa_assets._stages.replaying.weeks import release_rows
from wsa_assets._store import KEPT_WEEKS, in_batches
from wsa_core import WsaError
from wsa_core._engine import WEEKLY, Series, to_date
from wsa_core._revisions import FactorsRunOut, by_vintage, editions


class _Releases:
    """Releases in the making, each from two years before the end of the series' first."""

    def __init__(self) -> None:
        self._since: dict[str, date] = {}
        self._releases = 0
        self._bands: list[tuple[int, date, Series]] = []

    def add(self, day: date, adjusted: Iterable[Series]) -> None:
        self._releases += 1
        for series in adjusted:
            timeline = series.timeline
            start = to_date(timeline.last - KEPT_WEEKS * WEEKLY + 1)
            first = max(timeline.position(self._since.setdefault(series.name, start)), 0)
            band = series.part(min(first, timeline.length - 1), timeline.length)
            # A view would keep the whole history of every release in memory.
            self._bands.append(
                (self._releases, day, Series(band.name, band.timeline, band.values.copy()))
            )

    def frames(self) -> Iterator[pl.DataFrame]:
        sizes = (series.timeline.length for *_, series in self._bands)
        for batch in in_batches(self._bands, sizes):
            days = {release: day for release, day, _ in batch}
            rows = release_rows([(release, series) for release, _, series in batch])
            yield rows.with_columns(released_on=pl.col("release").replace_strict(days))


def imported(table: pl.DataFrame) -> list[pl.DataFrame]:
    """Return another program's releases. A series has one on each day that lists it."""
    history = _Releases()
    with_values = (rows for rows in by_vintage(table) if rows["value"].count())
    for rows, (day, whole) in zip(with_values, editions(table), strict=True):
        listed = set(rows["series"].unique())
        history.add(day, (series for series in whole if series.name in listed))
    return list(history.frames())


def replay_deliveries(
    table: pl.DataFrame, settings: Settings
) -> tuple[list[pl.DataFrame], list[str]]:
    """Publish each delivery in a scratch store, and return the releases and what was amiss."""
    history, notices, settings = _Releases(), list[str](), _publishing_everything(settings)
    reviewed_in = table["vintage"].dt.year().min()
    with (
        tempfile.TemporaryDirectory(prefix="wsa-", ignore_cleanup_errors=True) as folder,
        Refresh(settings, path=Path(folder) / "replay.duckdb") as run,
        progress("replay", table["vintage"].n_unique()) as advance,
    ):
        for day, whole in editions(table):
            run.occasion, reviewed_in = Occasion(review=day.year != reviewed_in), day.year
            try:
                release = _publish(run, Source(f"the delivery of {day}", whole, ()))
            except WsaError as error:
                notices.append(f"The delivery of {day} is left out. {error}")
            else:
                notices += _doubts(day, release)
                if release.status == "published":
                    history.add(day, _adjusted(run, release.vintage))
            advance(1)
    frames = list(history.frames())
    if not frames:
        raise WsaError(f"No delivery could be adjusted. {notices[-1]}")
    return frames, notices


def _publishing_everything(settings: Settings) -> Settings:
    """Return settings under which a store takes whole deliveries, and holds and sends nothing."""
    source = settings.source.model_copy(update={"mode": "replace"})
    return settings.model_copy(
        update={"source": source, "store": StoreTable(), "release": ReleaseTable()}
    )


def _publish(run: Refresh, source: Source) -> Release:
    try:
        return run.run_all(source)
    except FactorsRunOut:  # whoever ran the panel would have had to review it
        run.occasion = Occasion(review=True)
        return run.run_all(source)


def _doubts(day: date, release: Release) -> Iterator[str]:
    if release.suspects:
        gravest, *others = release.suspects
        more = f" There are {len(others):,} more doubts." if others else ""
        yield f"The delivery of {day} is suspect. {gravest.series}: {gravest.message}{more}"


def _adjusted(run: Refresh, vintage: int) -> Iterator[Series]:
    for result, estimate in run.store.each_estimate(run.store.results(vintage)):
        yield Series(result.name, result.timeline, estimate.components["adjusted"])
