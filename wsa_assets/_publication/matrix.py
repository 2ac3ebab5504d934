"""`vintages.csv`: the adjusted figures as each release printed them, with a column for each."""

import tempfile
from collections import defaultdict
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from wsa_assets._publication.contents import Publication
from wsa_assets._publication.texts import append_csv, figure_texts
from wsa_assets._store import (
    Printed,
    State,
    Vintage,
    each_as_released,
    former_names,
    in_batches,
    now,
    read_labels,
    result_index,
)
from wsa_core._engine import Floats, Ints

_BYTES_OF_A_VALUE = 8
_RELEASES_IN_A_BATCH = 10  # With more, a batch has fewer rows, so that its size stays the same.


def write_matrix(publication: Publication, path: Path) -> None:
    """Write the matrix. It is read by release and written by series, so it waits in a file."""
    store, releases = publication.store, publication.releases
    labels = {row.vintage: read_labels(store.parts, row.vintage) for row in releases}
    labels[publication.row.vintage] = publication.labels
    layout = _Layout(publication)
    decimals = []
    with tempfile.TemporaryFile(dir=path.parent) as scratch, path.open("wb") as file:
        for printed in each_as_released(store, releases, labels):
            values, places = layout.column(printed)
            scratch.write(values.data)
            decimals.append(places)
        headings = [_heading_of(publication, row) for row in releases]
        width = -(-len(releases) // _RELEASES_IN_A_BATCH)
        for names in in_batches(layout.days, (width * len(days) for days in layout.days.values())):
            lengths = [len(layout.days[name]) for name in names]
            frame = layout.rows(names).with_columns(
                figure_texts(
                    _read(scratch, number * layout.size + layout.starts[names[0]], sum(lengths)),
                    [decimals[number].get(name, 0) for name in names],
                    lengths,
                ).alias(heading)
                for number, heading in enumerate(headings)
            )
            append_csv(file, frame, ["series"])


def _heading_of(publication: Publication, row: Vintage) -> str:
    """Head a release with its day and its number, since a day can have several, and any marks."""
    is_first = publication.store.ledger.before(row.vintage) is None
    marks = {
        f"vintage {row.vintage}": True,
        "review": row.review and not is_first,
        "withdrawn": row.state is State.WITHDRAWN,
        "last two years": row.trimmed,
        "EMBARGOED": not row.is_out,
    }
    words = "; ".join(mark for mark, applies in marks.items() if applies)
    return f"{row.published_at or now():%Y-%m-%d} ({words})"


def _read(scratch: IO[bytes], start: int, count: int) -> Floats:
    scratch.seek(start * _BYTES_OF_A_VALUE)
    return np.frombuffer(scratch.read(count * _BYTES_OF_A_VALUE), np.float64)


class _Layout:
    """The rows of the matrix: each series that any release had, with every date that any had.

    A renamed series has one set of rows, under the name that it has in this publication.
    """

    def __init__(self, publication: Publication) -> None:
        store = publication.store
        self._present_names: dict[int, dict[str, str]] = {}
        # The first and the last day, by series and then by spacing and weekday.
        spans: dict[str, dict[tuple[int, int], tuple[int, int]]] = defaultdict(dict)
        spans.update({name: {} for name in publication.names})
        for row in publication.releases:
            formers = former_names(store, row, publication.printed.exact)
            renamed = {former: name for name, former in formers.items() if former != name}
            self._present_names[row.vintage] = renamed
            index = result_index(store.parts, row.vintage)
            timelines = index.select("series", pl.col("first_date").to_physical(), "step", "length")
            for name, first, step, length in timelines.iter_rows():
                of_series, last = spans[renamed.get(name, name)], first + step * (length - 1)
                low, high = of_series.get((step, first % step), (first, last))
                of_series[step, first % step] = min(low, first), max(high, last)
        self.days = {name: _every_day(of_series) for name, of_series in spans.items()}
        *starts, self.size = accumulate(map(len, self.days.values()), initial=0)
        self.starts = dict(zip(self.days, starts, strict=True))

    def column(self, printed: Printed) -> tuple[Floats, dict[str, int]]:
        """Return a release's figure for every row, and the decimals of each series that it has."""
        renamed, values = self._present_names[printed.row.vintage], np.full(self.size, np.nan)
        decimals = {}
        for former, series in printed.adjusted.items():
            name = renamed.get(former, former)
            places = np.searchsorted(self.days[name], series.timeline.days)
            values[self.starts[name] + places] = series.values
            decimals[name] = printed.decimals[former]
        return values, decimals

    def rows(self, names: list[str]) -> pl.DataFrame:
        """Return the `series` and the `date` of some series' rows."""
        days = [self.days[name] for name in names]
        owners = np.repeat(np.arange(len(names)), list(map(len, days)))
        dates = pl.Series(np.concatenate(days).astype("datetime64[D]"))
        return pl.DataFrame({"series": pl.Series(names).gather(owners), "date": dates})


def _every_day(spans: Mapping[tuple[int, int], tuple[int, int]]) -> Ints:
    runs = [np.arange(first, last + 1, step) for (step, _), (first, last) in spans.items()]
    return runs[0] if len(runs) == 1 else np.unique(np.concatenate(runs))
