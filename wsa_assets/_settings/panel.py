"""The settings of a whole panel."""

import os
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError, field_validator, model_validator

from wsa_assets._hashing import canonical_json, fingerprint
from wsa_assets._remote import as_address
from wsa_assets._secrets import masked, settings_without_secrets
from wsa_assets._settings.options import Options, overridden
from wsa_assets._settings.schedule import ScheduleTable
from wsa_assets._settings.source import SourceTable
from wsa_assets._settings.table import TomlTable, build, explain, field_names
from wsa_assets._settings.totals import BenchmarkTable, benchmarks_of
from wsa_core import WsaError
from wsa_core._diagnostics import Grading
from wsa_core._engine import METHODS, listing
from wsa_core._totals import Benchmarks, Totals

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


class QualityTable(TomlTable):
    """`[quality]`: the weights and limits by which each series is graded."""

    @classmethod
    def further_keys(cls) -> Iterable[str]:
        return field_names(Grading)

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
    groups: dict[str, dict[str, Any]] = Field(default_factory=dict)
    series: dict[str, dict[str, Any]] = Field(default_factory=dict)
    totals: dict[str, Any] = Field(default_factory=dict)

    _folder: Path = PrivateAttr()
    _file: Path | None = PrivateAttr(default=None)
    _options: dict[str | None, Options] = PrivateAttr(default_factory=dict)
    _group_of: dict[str, str] = PrivateAttr(default_factory=dict)
    _new_names: dict[str, str] = PrivateAttr(default_factory=dict)
    _titles: dict[str, str] = PrivateAttr(default_factory=dict)
    _totals: Totals = PrivateAttr(default_factory=Totals)

    @field_validator("name")
    @classmethod
    def _fits_dagster(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
            raise WsaError(f"{name!r} must be letters, digits and underscores, a letter first.")
        return name

    @model_validator(mode="after")
    def _resolve_overrides(self) -> Self:
        base = self.model_dump(include={*Options.model_fields, *METHODS}, exclude_defaults=True)
        self._options[None] = Options.model_validate(base)
        inherited: dict[str, dict[str, Any]] = {}
        for group, table in self.groups.items():
            overrides = {key: value for key, value in table.items() if key != "series"}
            shared = overridden(base, overrides)
            options = _options(shared, f"groups.{group}")
            for member in self._members(group, options):
                self._options[member] = options
                inherited[member] = shared
        for name, table in self._series_tables().items():
            if name in inherited and table.keys() & {"method", "policy", *METHODS}:
                raise WsaError(
                    f"series.{name}: a group shares its method and policy. Set them under "
                    f"[groups.{self._group_of[name]}]."
                )
            merged = overridden(inherited.get(name, base), table)
            self._options[name] = _options(merged, f"series.{name}")
        self._totals = Totals.of(self.totals)
        for name, group in self._group_of.items():
            if name in self._totals:
                raise WsaError(f"groups.{group}: {name!r} is a total. Take it out.")
        return self

    def _series_tables(self) -> dict[str, dict[str, Any]]:
        """Return each series' table, laid on top of those of its former names."""
        tables = {}
        for name, table in self.series.items():
            formers = table.get("formerly", [])
            formers = [formers] if isinstance(formers, str) else formers
            if not _is_list_of_names(formers):
                raise WsaError(f'series.{name}.formerly: give its old name, as in "LA".')
            merged: dict[str, Any] = {}
            for former in formers:
                if former == name or self._new_names.setdefault(former, name) != name:
                    raise WsaError(
                        f"series.{name}.formerly: {former!r} can have one new name only."
                    )
                merged = overridden(merged, self.series.get(former, {}))
            tables[name] = overridden(merged, table)
            tables[name].pop("formerly", None)
            if (title := tables[name].pop("title", None)) is not None:
                if not isinstance(title, str):
                    raise WsaError(f'series.{name}.title: give text, as in "California".')
                self._titles[name] = title
        return tables

    def _members(self, group: str, options: Options) -> list[str]:
        """Check a group's members, note that they belong to it, and return them."""
        members = self.groups[group].get("series", [])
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
            if member in self._group_of:
                raise WsaError(f"groups.{group}: {member!r} is already in a group. List it once.")
            self._group_of[member] = group
        return members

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
        return self._new_names

    @property
    def titles(self) -> dict[str, str]:
        """Return the title of each series that has one. A title bears on no figure."""
        return self._titles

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
        return {name for name in self._options if name is not None}

    def assignments(self) -> tuple[dict[str | None, Options], dict[str, str]]:
        """Return the options by series, with the panel's under None, and each member's group."""
        return self._options, self._group_of

    def meaning_of(self, series: str) -> str:
        """Return a digest of all that says how a series is fitted, its joint group included."""
        group = self.groups[self._group_of[series]]["series"] if series in self._group_of else ()
        return fingerprint(self.options_of(series).meaning, *sorted(group))

    def options_of(self, series: str) -> Options:
        """Return a series' own options, or else the panel's."""
        by_series = self._options
        return by_series.get(series, by_series[None])

    @property
    def joint_groups(self) -> list[list[str]]:
        """Return the members of each group."""
        return [table["series"] for table in self.groups.values()]

    def watched_files(self) -> list[Path]:
        """Return every file whose change can change the next vintage, bar a source database."""
        names = {name for options in self._options.values() for name in options.calendar_files}
        names.update(filter(None, [self.source.file]))
        benchmarks = (options.benchmark for options in self._options.values())
        names.update(table.file for table in benchmarks if isinstance(table, BenchmarkTable))
        return [*filter(None, [self._file]), *(self._folder / name for name in sorted(names))]

    def as_json(self) -> str:
        """Return the settings that differ from the defaults, as JSON with secrets masked."""
        given = self.model_dump(mode="json", exclude_defaults=True)
        return canonical_json(settings_without_secrets(given))


def _is_list_of_names(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(name, str) for name in value)


def _options(table: Mapping[str, Any], where: str) -> Options:
    try:
        return Options.model_validate(table)
    except ValidationError as error:
        raise WsaError(f"{where}: {explain(error)}") from None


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
