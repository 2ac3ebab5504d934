"""One state of a store: its ledger, and the results that the ledger names."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

import polars as pl

from wsa_assets._settings import Settings
from wsa_assets._store.catalogue.session import Session, quoted
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.parts.calendars import Calendars
from wsa_assets._store.parts.figures import read_estimates, read_outliers
from wsa_assets._store.parts.files import PartFile, Parts
from wsa_assets._store.parts.keys import OF_LATEST_LOAD, read_keys
from wsa_assets._store.parts.manifests import (
    FIGURE_KINDS,
    MANIFEST_KINDS,
    parts_in_use,
    read_findings,
    read_manifest,
    read_results,
    read_steps,
)
from wsa_assets._store.parts.observations import (
    ObservationLog,
    loaded_columns,
    loaded_of,
    read_loaded,
)
from wsa_assets._store.parts.records import (
    Finding,
    Loaded,
    Manifest,
    Result,
    Stage,
    Step,
    in_batches,
)
from wsa_assets._store.parts.specs import stored_spec
from wsa_core._engine import Column, Keys, Series, Specification, recently_used
from wsa_core._revisions import DatedOutlier, Estimate, FitRecord

_PARTS_IN_USE = """
    SELECT DISTINCT unnest(parts) FROM (
        SELECT series, parts FROM stored.fits_parts
        UNION ALL SELECT series, parts FROM stored.steps_parts
    ) WHERE {}
"""


class Contents:
    """A ledger with access to all that it lists, for a reader or for the writer."""

    def __init__(self, ledger: Ledger, parts: Parts) -> None:
        self.ledger = ledger
        self.parts = parts
        self.observations = ObservationLog(parts)
        self._calendars = Calendars(parts)
        self._manifests: dict[Hashable, Manifest] = {}  # by file, which never changes

    @property
    def options(self) -> dict[str, str]:
        """Return the stored settings of series as JSON, by digest."""
        return dict(self.ledger.options)

    def loaded(self) -> dict[str, Loaded]:
        """Return the series of the latest load, by name."""
        return read_loaded(self.parts)

    def keys(self, vintage: int = OF_LATEST_LOAD) -> Keys:
        """Return the keys of all the series that the store had by a vintage, or has by now."""
        return read_keys(self.parts, vintage)

    def applied(self, settings: Settings, vintage: int = OF_LATEST_LOAD) -> Settings:
        """Return settings as they apply to the series of a vintage, or of the latest load."""
        if not settings.selects_by_key:
            return settings
        loaded = self.loaded().values() if vintage == OF_LATEST_LOAD else self._series_of(vintage)
        names = [each.name for each in loaded if each.timeline.length and not each.is_sum]
        return settings.for_keys(self.keys(vintage).for_each(names))

    def _series_of(self, vintage: int) -> list[Loaded]:
        rows = self.parts.table("fits", vintage, columns=["position", *loaded_columns([])])
        return loaded_of(pl.DataFrame(rows).drop_nulls("position"))

    def manifest(self, vintage: int) -> Manifest:
        file = self.parts.files["fits", vintage].name
        return recently_used(self._manifests, file, lambda: read_manifest(self.parts, vintage))

    def steps(self, vintage: int, stage: Stage) -> dict[str, Step]:
        """Return what a stage made of each series of a vintage."""
        cached = self._manifests.get(self.parts.files["fits", vintage].name)
        return cached.steps[stage] if cached else read_steps(self.parts, vintage, stage)

    def findings(self, vintage: int) -> list[Finding]:
        return read_findings(self.parts, vintage)

    def results(self, vintage: int, series: str | None = None) -> list[Result]:
        """Return the series that a vintage adjusted, or just one, in the source's order."""
        if series is not None:
            return read_results(self.parts, vintage, [series])
        cached = self._manifests.get(self.parts.files["fits", vintage].name)
        return list(cached.results.values()) if cached else read_results(self.parts, vintage)

    def origins(self) -> set[str]:
        """Return the names under which replayed and imported histories are stored."""
        return {file.origin for file in self.ledger.files if file.origin}

    @cached_property
    def names(self) -> set[str]:
        """Return the name of every series that was loaded, replayed or imported."""
        names = self.observations.names()
        for file in self.parts.of_kind("histories"):
            table = self.parts.table(file.kind, file.part, columns=["series"])
            names.update(table["series"].unique().to_pylist())
        return names

    def has_series(self, name: str) -> bool:
        """Say whether a series of this name was ever loaded, replayed or imported."""
        current = self.ledger.current
        return bool(current and self.results(current.vintage, name)) or name in self.names

    def prefetch(self, results: Sequence[Result]) -> None:
        """Read the log once for results that will be asked for in batches."""
        self.observations.series(result.loaded for result in results)

    def estimates(self, results: Sequence[Result]) -> list[Estimate]:
        """Read the figures of these results, all at once."""
        observed = self.observations.series(result.loaded for result in results)
        return read_estimates(self.parts, results, observed)

    def each_estimate(self, results: Sequence[Result]) -> Iterator[tuple[Result, Estimate]]:
        """Yield each result with its figures, which are read a batch at a time."""
        self.prefetch(results)
        for batch in in_batches(results, (result.timeline.length for result in results)):
            yield from zip(batch, self.estimates(batch), strict=True)

    def data_and_outliers(self, result: Result) -> tuple[Series, Sequence[DatedOutlier]]:
        """Return what a result was fitted on. A trimmed vintage still has all of that."""
        (series,) = self.observations.series([result.loaded])
        return series, read_outliers(self.parts, result)

    def calendar(self, digest: str) -> list[Column]:
        """Return the regressors of the stored calendar that has this digest."""
        return self._calendars[digest]

    def has_calendar(self, digest: str) -> bool:
        return digest in self._calendars

    def spec(self, record: FitRecord) -> Specification:
        """Return the specification that made a result, without the calendar's terms."""
        return stored_spec(self.options[record.options], record)


class Snapshot(Contents):
    """A reader's view of a store, which stays as it is while vintages are published."""

    def __init__(self, ledger: Ledger, parts: Parts, sql: Session, format: int) -> None:
        super().__init__(ledger, parts)
        self.sql = sql
        self.format = format

    def focus(self, vintage: int | None = None, series: str | None = None) -> None:
        """Have the views open only the parts that a question on one vintage or series needs."""
        numbers = {row.vintage for row in self.ledger.vintages}
        if vintage is not None:
            numbers = {vintage}
        series = None if self.ledger.renames else series
        if vintage is None and series is None:
            return
        files = [
            file
            for file in self.ledger.files
            if file.kind not in MANIFEST_KINDS or file.part in numbers
        ]
        self._narrow_to(files)
        if series is None:
            rows = self.sql.rows(_PARTS_IN_USE.format("true"))
        else:
            rows = self.sql.rows(_PARTS_IN_USE.format("series = $1"), [series])
        used = {part for (part,) in rows}
        for file in files:  # revisions start from earlier figures
            if file.kind == "revisions" and file.part in used and vintage is not None:
                used |= parts_in_use(self.parts, file.kind, file.part, "previous_parts")
        self._narrow_to(
            [file for file in files if file.kind not in FIGURE_KINDS or file.part in used]
        )

    def _narrow_to(self, files: Sequence[PartFile]) -> None:
        names = quoted(",".join(file.name for file in files))
        self.sql.rows(f"SET VARIABLE wsa_only = string_split({names}, ',')")
