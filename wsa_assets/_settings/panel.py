"""The settings of a whole panel."""

import os
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError, field_validator, model_validator

from wsa_assets._hashing import canonical_json, fingerprint
from wsa_assets._remote import as_address
from wsa_assets._secrets import masked, settings_without_secrets
from wsa_assets._settings.labels import Labels, PanelLabels, PublicationTable, labels_in_file
from wsa_assets._settings.options import Options
from wsa_assets._settings.outputs import OutputTable
from wsa_assets._settings.overrides import Overrides
from wsa_assets._settings.schedule import ScheduleTable
from wsa_assets._settings.source import InputTable, SourceTable
from wsa_assets._settings.table import TomlTable, build, explain, field_types
from wsa_assets._settings.totals import BenchmarkTable, benchmarks_of
from wsa_core import WsaError
from wsa_core._diagnostics import Grading
from wsa_core._engine import METHODS, Keys
from wsa_core._panel import countries_of
from wsa_core._revisions import UNUSUAL_LIMIT
from wsa_core._totals import Benchmarks, Totals, is_by_key, listed_totals, with_parts_listed

SETTINGS_FILE = "wsa.toml"


class StoreTable(TomlTable):
    """`[store]`: where the store lies, what it keeps, and where copies go."""

    path: str | None = None
    wait_seconds: float = Field(default=60, ge=0)
    keep_vintages: int | None = Field(default=None, ge=2)
    pinned: tuple[int, ...] = ()
    copy_to: str | None = None  # a folder or an address, for the export and the report

    @field_validator("path")
    @classmethod
    def _is_local(cls, path: str | None) -> str | None:
        local_path(path or "")
        return path


def local_path(text: str) -> Path:
    """Return the path of a store with `~` expanded, and refuse an address."""
    if as_address(text):
        raise WsaError(
            f"{masked(text)!r} is an address, but a store must be on a local disk or a mounted "
            "volume. Give a path. [store] copy_to and `wsa backup` can send copies to an address."
        )
    try:
        return Path(text).expanduser()
    except RuntimeError:
        raise WsaError(
            f"The home folder in {text!r} cannot be found. Give the full path."
        ) from None


class ReleaseTable(TomlTable):
    """`[release]`: when new figures are held as a draft, which of them, and for whom."""

    hold: Literal["never", "suspect", "always"] = "never"
    scope: Literal["vintage", "series"] = "vintage"
    approvers: int = Field(default=1, ge=1)  # so many different people must approve a draft
    propose_reviews: bool = False  # whether the yearly schedule only proposes its review


class ChecksTable(TomlTable):
    """`[checks]`: the limits beyond which the checks warn."""

    stale_after_days: int = Field(default=21, ge=0)  # 0: never stale
    large_revision: float = Field(default=1.0, gt=0)
    drift: float = Field(default=0.5, gt=0)
    unusual: float = Field(default=UNUSUAL_LIMIT, gt=0)


class QualityTable(TomlTable):
    """`[quality]`: the weights and limits by which each series is graded."""

    @classmethod
    def further_keys(cls) -> Mapping[str, Any]:
        return field_types(Grading)

    @property
    def grading(self) -> Grading:
        return build(Grading, self.further)

    @model_validator(mode="after")
    def _is_valid(self) -> Self:
        _ = self.grading
        return self


class ComputeTable(TomlTable):
    """`[compute]`: the workers that share the series."""

    workers: int | None = Field(default=None, ge=1)
    dask_scheduler: str | None = None


class Settings(Options):
    """One panel's settings, as `load_settings` returns them."""

    name: str | None = None
    formerly: str | None = None  # the panel's earlier name
    source: SourceTable
    store: StoreTable = StoreTable()
    release: ReleaseTable = ReleaseTable()
    schedule: ScheduleTable = ScheduleTable()
    checks: ChecksTable = ChecksTable()
    quality: QualityTable = QualityTable()
    compute: ComputeTable = ComputeTable()
    publication: PublicationTable = PublicationTable()
    outputs: dict[str, OutputTable] = Field(default_factory=dict)
    select: list[dict[str, Any]] = Field(default_factory=list)
    groups: dict[str, dict[str, Any]] = Field(default_factory=dict)
    series: dict[str, dict[str, Any]] = Field(default_factory=dict)
    totals: dict[str, Any] = Field(default_factory=dict)

    _folder: Path = PrivateAttr()
    _file: Path | None = PrivateAttr(default=None)
    _overrides: Overrides = PrivateAttr()
    _options: dict[str | None, Options] = PrivateAttr()
    _totals: Totals = PrivateAttr()
    _keys: Keys = PrivateAttr(default_factory=Keys)

    @field_validator("name")
    @classmethod
    def _fits_dagster(cls, name: str | None) -> str | None:
        return name if name is None else _dagster_name(name)

    @field_validator("outputs")
    @classmethod
    def _names_fit_dagster(cls, outputs: dict[str, OutputTable]) -> dict[str, OutputTable]:
        return {_dagster_name(name): output for name, output in outputs.items()}

    @model_validator(mode="after")
    def _resolve_overrides(self) -> Self:
        base = self.model_dump(include={*Options.model_fields, *METHODS}, exclude_defaults=True)
        self._overrides = Overrides(base, self.select, self.groups, self.series)
        self._options, self._totals = self._overrides.named, Totals.of(listed_totals(self.totals))
        for name, group in self._overrides.group_of.items():
            if name in self.totals:
                raise WsaError(f"groups.{group}: {name!r} is a total. Take it out.")
        return self

    @property
    def selects_by_key(self) -> bool:
        """Say whether any series' options, or any total's parts, follow from the series' keys."""
        has_countries = self.source.read_options.country_column is not None
        return bool(has_countries or self.select or any(map(is_by_key, self.totals.values())))

    def for_keys(self, keys: Keys) -> Self:
        """Return the settings as they apply to the delivered series that have these keys.

        Until then, `options_of` and `defined_totals` know only what is given by name.
        """
        applied = self.model_copy()
        applied._keys = keys
        if self.selects_by_key:
            column = self.source.read_options.country_column
            totals, applied._keys = with_parts_listed(self.totals, keys, column)
            applied._totals = Totals.of(totals)
            countries = countries_of(applied._keys, column)
            applied._options = self._overrides.by_series(applied._keys, countries)
        return applied

    @property
    def series_keys(self) -> Keys:
        """Return the keys that `for_keys` was given, with those of the totals by key."""
        return self._keys

    def idle_selections(self) -> list[Mapping[str, Any]]:
        """Return the `where` of each table `[[select]]` that is for no series."""
        return self._overrides.idle_selections(self._keys)

    @property
    def folder(self) -> Path:
        """Return the folder in which relative paths start."""
        return self._folder

    @property
    def store_path(self) -> Path:
        return self._folder / local_path(self.store.path or f"{self.name or 'wsa'}.duckdb")

    @property
    def file(self) -> Path | None:
        """Return the file that the settings were read from, if any."""
        return self._file

    @property
    def new_names(self) -> dict[str, str]:
        """Return the present name of each renamed series, by its former name."""
        return self._overrides.new_names

    @property
    def labels_file(self) -> Path | None:
        """Return the file with the labels of many series, if there is one."""
        return self._folder / self.publication.labels if self.publication.labels else None

    def labels(self, keys: Callable[[], Keys]) -> Labels:
        """Return the labels: by key, then from their file, then from a series' own tables.

        `keys` is called only if any labels are given by key.
        """
        overrides, file = self._overrides, self.labels_file
        by_key = overrides.selected_labels(keys()) if overrides.labels_by_key else {}
        by_series: dict[str, dict[str, Any]] = {}
        for layer in (by_key, labels_in_file(file) if file else {}, overrides.labels):
            for name, given in layer.items():
                if given:
                    by_series[name] = by_series.get(name, {}) | given
        panel = PanelLabels(**self.publication.model_dump(include=set(PanelLabels.model_fields)))
        return Labels(panel, by_series)

    def labels_digest(self) -> str:
        """Return a digest of all that gives labels or says where the publication goes."""
        content, overrides = b"", self._overrides
        with suppress(OSError):  # Whoever reads the labels tells of that.
            content = self.labels_file.read_bytes() if self.labels_file else b""
        selections = self.select if overrides.labels_by_key else []
        given = {name: labels for name, labels in overrides.labels.items() if labels}
        return fingerprint(self.publication.model_dump_json(), repr([selections, given]), content)

    @property
    def defined_totals(self) -> Totals:
        return self._totals

    def benchmarks(self, series: Collection[str], stored: Benchmarks | None = None) -> Benchmarks:
        """Return the sums that these series must meet, and any others that the files give."""
        settings = {name: options.benchmark for name, options in self._options.items()}
        if all(setting == "none" for setting in settings.values()):
            return Benchmarks()
        return benchmarks_of(settings, series, self._folder, stored)

    def series_named(self) -> set[str]:
        """Return the series that have settings of their own, or are in a group."""
        return {name for name in self._overrides.named if name is not None}

    def every_options(self) -> list[Options]:
        """Return options that between them have every table which any series can get."""
        return self._overrides.every

    def meaning_of(self, series: str) -> str:
        """Return a digest of all that says how a series is fitted, its joint group included."""
        group_of = self._overrides.group_of
        group = self.groups[group_of[series]]["series"] if series in group_of else ()
        return fingerprint(self.options_of(series).meaning, *sorted(group))

    def options_of(self, series: str) -> Options:
        """Return a series' own options, or else the panel's."""
        by_series = self._options
        return by_series.get(series, by_series[None])

    @property
    def joint_groups(self) -> list[list[str]]:
        """Return the members of each group."""
        return [table["series"] for table in self.groups.values()]

    def calendar_inputs(self) -> list[InputTable]:
        """Return each table of regressors or events that reads a file, a query or an asset."""
        tables = (table for options in self.every_options() for table in options.calendar_tables)
        inputs = (table for table in tables if isinstance(table, InputTable) and table.has_origin)
        return list({table.identity: table for table in inputs}.values())

    def watched_files(self) -> list[Path]:
        """Return every file whose change can change a vintage or its labels, bar a database."""
        every = self.every_options()
        tables = [self.source, *(table for options in every for table in options.calendar_tables)]
        names = {table.file for table in tables if table.file}
        benchmarks = (options.benchmark for options in every)
        names.update(table.file for table in benchmarks if isinstance(table, BenchmarkTable))
        inputs = (self._folder / name for name in sorted(names))
        return [*filter(None, [self._file, self.labels_file]), *inputs]

    def as_json(self) -> str:
        """Return the settings that differ from the defaults, as JSON with secrets masked."""
        given = self.model_dump(mode="json", exclude_defaults=True)
        return canonical_json(settings_without_secrets(given))


def _dagster_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise WsaError(f"{name!r} must be letters, digits and underscores, a letter first.")
    return name


def load_settings(
    source: str | os.PathLike[str] | Mapping[str, Any] = SETTINGS_FILE,
    *,
    folder: str | os.PathLike[str] | None = None,
) -> Settings:
    """Read and validate a panel's settings.

    Parameters
    ----------
    source
        A TOML file, or a dictionary with the same keys.
    folder
        Where relative paths start: by default beside the file, or else the working folder.
    """
    file = None if isinstance(source, Mapping) else Path(source).resolve()
    label = "The settings" if file is None else file.name
    try:
        settings = Settings.model_validate(source if file is None else _read_toml(file))
    except ValidationError as error:
        raise WsaError(f"{label}: {explain(error)}") from None
    settings._file = file
    settings._folder = Path(folder or (file.parent if file else ".")).resolve()
    return settings


def _read_toml(file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise WsaError(
            f"There is no {file.name} in {file.parent}. Create one with `wsa init FILE`."
        ) from None
    except OSError as error:
        raise WsaError(f"{file} cannot be opened: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise WsaError(f"{file.name} is not in UTF-8. Save it in that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise WsaError(f"{file.name} is not valid TOML: {error}. Correct that line.") from None
