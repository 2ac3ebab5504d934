"""The tables that ask for regressors, and the terms that they stand for."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import FiniteFloat, model_validator

from wsa_assets._secrets import settings_without_secrets
from wsa_assets._settings.source import InputTable, ReadingTable
from wsa_assets._settings.table import build, field_types, field_values
from wsa_core import Holiday, WorkingDays, WsaError
from wsa_core._engine import Keys, listing
from wsa_core._reading import (
    FileOrFrame,
    KeyedTerms,
    ReadOptions,
    read_events,
    read_file,
    read_regressors,
)


class HolidayTable(InputTable):
    """`[[holidays]]`: the arguments of `Holiday`, whose dates may come from a table."""

    needs_origin: ClassVar[bool] = False

    column: str | None = None

    @classmethod
    def further_keys(cls) -> Mapping[str, Any]:
        return field_types(Holiday) | field_types(ReadOptions)

    @property
    def holiday(self) -> Holiday:
        """Return the holiday, without any dates that are still to be read."""
        given = {key: value for key, value in self.further.items() if key in field_types(Holiday)}
        return build(Holiday, given)

    @model_validator(mode="after")
    def _is_valid(self) -> Self:
        if self.holiday.dates is not None and self.has_origin:
            raise WsaError("give either dates or a file, a query or an asset, not both.")
        return self

    @property
    def meaning(self) -> dict[str, Any]:
        """Return all that the table says, in one spelling."""
        holiday = self.holiday
        dates = {"dates": holiday.dates and sorted(holiday.dates)}
        origin = self.model_dump(include={"file", "column", "database", "query", "asset"})
        hints = {"hints": field_values(self.read_options)}
        return field_values(holiday) | dates | settings_without_secrets(origin) | hints

    def terms(self, rows: FileOrFrame | None, keys: Keys) -> KeyedTerms:
        """Return the holiday, with the dates in `rows` if it takes them from a table."""
        if rows is None:
            return KeyedTerms.for_all([self.holiday])
        return read_events(rows, self.column, self.read_options, keys, self.holiday)


class WorkingDaysTable(ReadingTable):
    """`[working_days]`: a country's working days, or a daily file of the parts worked."""

    country: str | None = None
    count_half_days: bool = True
    name: str = "working_days"

    def terms(self, folder: Path) -> KeyedTerms:
        """Return the count of working days, which is the same for every series."""
        term = WorkingDays(
            country=self.country, count_half_days=self.count_half_days, name=self.name
        )
        if self.file is None:
            return KeyedTerms.for_all([term])
        reading = read_file(folder / self.file, self.read_options)
        frame = reading.frame.drop_nulls()
        names = frame["series"].unique(maintain_order=True).to_list()
        if len(names) != 1:
            raise WsaError(
                f"It must have one column of working-day parts, but has {listing(names)}. Name "
                "one in value_columns."
            )
        parts = dict(frame.select("date", "value").iter_rows())
        return KeyedTerms.for_all([dataclasses.replace(term, parts=parts)], reading.warnings)


class RegressorsTable(InputTable):
    """`[[regressors]]`: a table of regressors, for all series or by their keys."""

    fill: FiniteFloat | None = None  # their value in a week that has no row

    def terms(self, rows: FileOrFrame | None, keys: Keys) -> KeyedTerms:
        """Return the regressors in the table's rows."""
        assert rows is not None
        return read_regressors(rows, self.read_options, keys, self.fill)


CalendarTable = HolidayTable | WorkingDaysTable | RegressorsTable
