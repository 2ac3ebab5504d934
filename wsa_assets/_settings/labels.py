"""Labels: what a panel and its series are called in public, and how their figures are printed."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import polars as pl
from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo, field_validator

from wsa_assets._hashing import fingerprint
from wsa_assets._settings.files import read_small_table
from wsa_assets._settings.table import TomlTable, explain
from wsa_core import WsaError
from wsa_core._engine import quoted, suggestion
from wsa_core._totals import Aggregate

# SDMX also lets a code start with @ or -, which a spreadsheet would take for a formula.
_CODE = re.compile(r"[A-Za-z0-9_$][A-Za-z0-9_@$-]*")
_SDMX_NAMES = {
    "agency": (r"[A-Za-z][\w-]*(\.[A-Za-z][\w-]*)*", "US_DOL"),
    "dataflow": (r"[A-Za-z0-9_@$-]+", "CLAIMS"),
    "version": (r"\d+\.\d+(\.\d+)?", "1.0"),
}
_MULTIPLES = {3: "thousands", 6: "millions", 9: "billions"}


def _as_text(given: Any) -> Any:
    return str(given) if type(given) is int else given


class _Measure(TomlTable):
    """What the figures measure. The panel's keys are the defaults of its series."""

    unit: str | None = None
    unit_multiplier: int | None = Field(default=None, ge=-12, le=15)  # 3: given in thousands
    decimals: int | None = Field(default=None, ge=-9, le=12)  # -3: printed to the thousand
    aggregate: Aggregate | None = None  # how weeks make a month


class SeriesLabels(_Measure):
    """The labels of one series."""

    title: str | None = None
    code: Annotated[str | None, BeforeValidator(_as_text)] = None
    note: str | None = None

    @property
    def unit_in_words(self) -> str | None:
        """Return the unit, with its multiplier if it has one."""
        if not (power := self.unit_multiplier):
            return self.unit
        return ", ".join(filter(None, [self.unit, _MULTIPLES.get(power, f"times 10^{power}")]))


class PanelLabels(_Measure):
    """The labels of the whole panel."""

    title: str | None = None
    publisher: str | None = None
    source: str | None = None
    licence: str | None = None
    note: str | None = None
    agency: str | None = None
    dataflow: str | None = None
    version: str | None = None

    @field_validator(*_SDMX_NAMES)
    @classmethod
    def _fits_sdmx(cls, text: str | None, info: ValidationInfo) -> str | None:
        pattern, example = _SDMX_NAMES[info.field_name or ""]
        if text is not None and not re.fullmatch(pattern, text, re.ASCII):
            raise WsaError(f'SDMX does not allow {text!r}. Give one like "{example}".')
        return text


class PublicationTable(PanelLabels):
    """`[publication]`: the panel's labels, a file with those of its series, and where it goes."""

    labels: str | None = None
    folder: str | None = None  # or an address


LABEL_KEYS = tuple(SeriesLabels.model_fields)


def labels_in(table: Mapping[str, Any], where: str) -> dict[str, Any]:
    """Check and return those keys of a table of settings that are labels."""
    given = {key: table[key] for key in LABEL_KEYS if table.get(key) not in (None, "")}
    try:
        return SeriesLabels.model_validate(given).model_dump(exclude_none=True) if given else {}
    except ValidationError as error:
        raise WsaError(f"{where}.{explain(error)}") from None


def labels_in_file(path: Path) -> dict[str, dict[str, Any]]:
    """Read the labels of many series from a table that has a row for each."""
    table, where = read_small_table(path, "publication.labels"), f"publication.labels: {path.name}"
    columns = [name.strip().lower() for name in table.columns]
    for column in columns:
        if columns.count(column) > 1:
            raise WsaError(f"{where} has the column {column!r} twice. Remove one.")
        if column not in (known := ("series", *LABEL_KEYS)):
            raise WsaError(f"{where} has a column {column!r}. {suggestion(column, known)}")
    table.columns = columns
    if "series" not in columns:
        raise WsaError(f"{where} has no column 'series'. Add one with the names of the series.")
    table = table.cast({"series": pl.String})
    table = table.with_columns(pl.col(pl.String).str.strip_chars()).filter(pl.col("series") != "")
    if repeated := table.filter(pl.col("series").is_duplicated())["series"].unique().to_list():
        raise WsaError(f"{where} lists {quoted(sorted(repeated))} twice. Give each series one row.")
    return {
        row["series"]: labels_in(row, f"{where}: {row['series']}")
        for row in table.iter_rows(named=True)
    }


@dataclass(frozen=True)
class Labels:
    """The labels that were given to a panel, and to each of its series that has any."""

    panel: PanelLabels = field(default_factory=PanelLabels)
    series: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.series) or self.panel != PanelLabels()

    @cached_property
    def _defaults(self) -> SeriesLabels:
        return SeriesLabels(**self.panel.model_dump(include=set(_Measure.model_fields)))

    def of(self, name: str) -> SeriesLabels:
        """Return a series' labels, with the panel's unit and decimals unless it has its own."""
        given = self.series.get(name)
        return self._defaults.model_copy(update=given) if given else self._defaults

    def decimals(self, names: Iterable[str]) -> dict[str, int]:
        """Return the decimals of those of some series for which they are set."""
        places = {
            name: self.series.get(name, {}).get("decimals", self.panel.decimals) for name in names
        }
        return {name: count for name, count in places.items() if count is not None}

    def only(self, names: Collection[str]) -> Self:
        """Return the labels of the panel and of some of its series."""
        series = {name: given for name, given in self.series.items() if name in names}
        return type(self)(self.panel, series)

    def without(self, key: str, names: Collection[str] | None = None) -> Self:
        """Return the labels without one key: that of some series, or of all and of the panel."""
        series = {
            name: {each: label for each, label in given.items() if each != key}
            if names is None or name in names
            else given
            for name, given in self.series.items()
        }
        panel = self.panel.model_copy(update={key: None}) if names is None else self.panel
        return type(self)(panel, {name: given for name, given in series.items() if given})

    def added_to(self, table: pl.DataFrame) -> pl.DataFrame:
        """Return a table of series with a further column for each label that any series has."""
        rows = [self.of(name) for name in table["series"]] if self else []
        given = {key for each in self.series.values() for key in each}
        given |= self._defaults.model_dump(exclude_none=True).keys()
        if "unit_multiplier" in given:
            given.add("unit")
        columns = [
            pl.Series("title", [row.title for row in rows], pl.String),
            pl.Series("code", [row.code for row in rows], pl.String),
            pl.Series("unit", [row.unit_in_words for row in rows], pl.String),
            pl.Series("decimals", [row.decimals for row in rows], pl.Int32),
            pl.Series("note", [row.note for row in rows], pl.String),
        ]
        return table.hstack([column for column in columns if column.name in given])

    def code(self, name: str) -> str:
        """Return a series' code, or else one that is made of its name.

        >>> Labels().code("CA"), Labels().code("7, Café")
        ('CA', '7_Cafe')
        """
        return self.series.get(name, {}).get("code") or _code_of_name(name)

    def faulty_codes(self, names: Iterable[str]) -> dict[str, str]:
        """Return, by series, a sentence on each code that is invalid or repeated."""
        owners = defaultdict(list)
        for name in names:
            owners[self.code(name)].append(name)
        faults: dict[str, str] = {}
        for code, sharing in owners.items():
            if not _CODE.fullmatch(code):
                fault = (
                    f"The code {code!r} of {quoted(sharing)} is not valid. Use letters from A to "
                    "Z, digits, _, $, @ and -, and start with a letter or a digit."
                )
            elif len(sharing) > 1:
                fault = (
                    f"The series {quoted(sharing)} have the same code {code!r}. Give each its own."
                )
            else:
                continue
            faults |= dict.fromkeys(sharing, fault)
        return faults


def _code_of_name(name: str) -> str:
    if _CODE.fullmatch(name):
        return name
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    words = re.findall(r"[A-Za-z0-9]+", plain)
    # Letters of other scripts are lost, so a digest must tell such names apart.
    if not words or any(c.isalnum() and not c.isascii() for c in plain):
        words.append(fingerprint(name)[:8].upper())
    return "_".join(words)
