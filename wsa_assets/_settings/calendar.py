"""The tables that ask for regressors, and the terms that they stand for."""

import dataclasses
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import polars as pl
from pydantic import model_validator

from wsa_assets._settings.table import TomlTable, build, field_names, field_values
from wsa_core import Holiday, WorkingDays, WsaError, read_series
from wsa_core._engine import DatedValues, Term, listing
from wsa_core._reading import ReadOptions, read_dates


@contextmanager
def _about(path: Path) -> Iterator[None]:
    """Say which file the reader's errors and warnings are about, since a panel has several."""
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except WsaError as error:
        raise WsaError(f"{path.name}: {error}") from None
    for warning in caught:
        warnings.warn(f"{path.name}: {warning.message}", warning.category, stacklevel=1)


class ReadingTable(TomlTable):
    """A table that may name a file, with any of the reader's hints beside it."""

    file: str | None = None

    @classmethod
    def further_keys(cls) -> Iterable[str]:
        return field_names(ReadOptions)

    @property
    def read_options(self) -> ReadOptions:
        """Return the reader's hints that stand in this table."""
        hints = field_names(ReadOptions)
        given = {key: value for key, value in self.further.items() if key in hints}
        return build(ReadOptions, given)

    @model_validator(mode="after")
    def _hints_are_valid(self) -> Self:
        _ = self.read_options
        return self

    def _series(self, path: Path) -> pl.DataFrame:
        with _about(path):
            return read_series(path, **dataclasses.asdict(self.read_options))


class HolidayTable(ReadingTable):
    """`[[holidays]]`: the arguments of `Holiday`, whose dates may come from a file."""

    column: str | None = None

    @classmethod
    def further_keys(cls) -> Iterable[str]:
        return [*field_names(Holiday), *super().further_keys()]

    def _holiday(self, **dates: object) -> Holiday:
        given = {key: value for key, value in self.further.items() if key in field_names(Holiday)}
        return build(Holiday, given | dates)

    @model_validator(mode="after")
    def _is_valid(self) -> Self:
        if self._holiday().dates is not None and self.file:
            raise WsaError("give either dates or a file, not both.")
        return self

    @property
    def meaning(self) -> dict[str, Any]:
        """Return all that the table says, in one spelling."""
        holiday = self._holiday()
        dates = {"dates": holiday.dates and sorted(holiday.dates)}
        source = {
            "file": self.file,
            "column": self.column,
            "hints": field_values(self.read_options),
        }
        return field_values(holiday) | dates | source

    def terms(self, folder: Path) -> list[Term]:
        if self.file is None:
            return [self._holiday()]
        path = folder / self.file
        with _about(path):
            return [self._holiday(dates=read_dates(path, self.column, self.read_options))]


class WorkingDaysTable(ReadingTable):
    """`[working_days]`: a country's working days, or a daily file of the parts worked."""

    country: str | None = None
    count_half_days: bool = True
    name: str = "working_days"

    def terms(self, folder: Path) -> list[Term]:
        parts = None
        if self.file is not None:
            frame = self._series(folder / self.file).drop_nulls()
            names = frame["series"].unique(maintain_order=True).to_list()
            if len(names) != 1:
                raise WsaError(
                    f"{self.file} must have one column of working-day parts, but has "
                    f"{listing(names)}. Name one in value_columns."
                )
            parts = dict(frame.select("date", "value").iter_rows())
        return [
            WorkingDays(
                country=self.country,
                parts=parts,
                count_half_days=self.count_half_days,
                name=self.name,
            )
        ]


class RegressorsTable(ReadingTable):
    """`[[regressors]]`: a file in which each series is a regressor."""

    file: str

    def terms(self, folder: Path) -> list[Term]:
        frame = self._series(folder / self.file)
        return [
            DatedValues.of(str(name), rows["date"], rows["value"])
            for (name,), rows in frame.group_by("series", maintain_order=True)
        ]
