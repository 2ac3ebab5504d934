"""The settings that a series or a group may override."""

import dataclasses
from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from wsa_assets._hashing import canonical_json, fingerprint
from wsa_assets._secrets import settings_without_secrets
from wsa_assets._settings.calendar import (
    CalendarTable,
    HolidayTable,
    RegressorsTable,
    WorkingDaysTable,
)
from wsa_assets._settings.table import TomlTable, build, field_values
from wsa_assets._settings.totals import BenchmarkSetting
from wsa_core._engine import (
    METHODS,
    WEEKLY,
    Specification,
    Timeline,
    TransformSetting,
    make_spec,
    require_choice,
)
from wsa_core._revisions import PolicyName

_CALENDAR_KEYS = ("country", "holidays", "working_days", "regressors")
_POLICY_KEYS = ("policy", "search_weeks", "projection_weeks", "revision_window")
_UNORDERED_KEYS = ("outliers", "reject_outliers", "exclude")


def _with_kind(entry: Any) -> Any:
    return entry if isinstance(entry, list | tuple) else (entry, "AO")


class Options(TomlTable):
    """How a series is adjusted and revised. A table named after a method has its settings."""

    method: str = "dwr"
    transform: TransformSetting = "auto"
    outliers: tuple[Annotated[tuple[date, str], BeforeValidator(_with_kind)], ...] = ()
    reject_outliers: tuple[date, ...] = ()
    exclude: tuple[tuple[date, date], ...] = ()

    country: str = ""
    holidays: tuple[HolidayTable, ...] = ()
    working_days: WorkingDaysTable | None = None
    regressors: tuple[RegressorsTable, ...] = ()

    benchmark: BenchmarkSetting = "none"

    policy: PolicyName = "concurrent"
    search_weeks: int = Field(default=13, ge=0, le=5200)
    projection_weeks: int = Field(default=104, ge=1, le=520)
    revision_window: int = Field(default=0, ge=0, le=15600)  # 0: every week may be revised

    @classmethod
    def further_keys(cls) -> Mapping[str, Any]:
        return METHODS

    @model_validator(mode="after")
    def _is_valid(self) -> Self:
        require_choice("method", self.method, METHODS)
        for name, table in self.further.items():
            build(METHODS[name], table, name)
        if both := {day for day, _ in self.spec.outliers} & set(self.reject_outliers):
            raise ValueError(f"{min(both)} is in both outliers and reject_outliers. Remove one.")
        return self

    @cached_property
    def spec(self) -> Specification:
        """Return the specification, less the calendar's terms, which need files and a stage."""
        spec = make_spec(
            method=build(METHODS[self.method], self.further.get(self.method, {})),
            transform=self.transform,
            country=self.country or None,
            outliers=self.outliers,
            exclude=self.exclude,
        )
        return dataclasses.replace(spec, not_outliers=self.reject_outliers)

    @property
    def calendar_tables(self) -> list[CalendarTable]:
        """Return the tables that ask for regressors, in the order of their columns."""
        return [
            *self.holidays,
            *([self.working_days] if self.working_days else []),
            *self.regressors,
        ]

    def horizon(self, timeline: Timeline) -> int:
        """Return how many weeks, or days, of factors to project."""
        return self.projection_weeks * WEEKLY // timeline.step

    @cached_property
    def table(self) -> dict[str, Any]:
        """Return what differs from the defaults, so a later release's new keys change nothing."""
        keys = set(Options.model_fields)
        if self.further.get(self.method):
            keys.add(self.method)
        keys.remove("benchmark")  # It comes after the fit, and has a digest of its own.
        given = self.model_dump(mode="json", include=keys, exclude_defaults=True)
        return settings_without_secrets(given)

    @cached_property
    def digest(self) -> str:
        """Return the digest of `table`, by which a result names its settings."""
        return fingerprint(self.as_json())

    def as_json(self) -> str:
        """Return `table` as a store keeps it."""
        return canonical_json(self.table)

    @cached_property
    def digest_before_calendar(self) -> str:
        """Return a digest of the settings for a method's first step, which leaves the calendar out.

        The calendar does count for a method whose choices are fixed, since a country bears on them.
        """
        return self._digest_without(() if self.spec.method.holds_choices else _CALENDAR_KEYS)

    @cached_property
    def estimation_digest(self) -> str:
        """Return a digest of the settings that a plain adjustment has too."""
        return self._digest_without(_POLICY_KEYS)

    @cached_property
    def meaning(self) -> str:
        """Return a digest that is the same for equal settings, however they are written.

        `digest` differs with a default that is written out, or with the order of a list.
        """
        spec = self.spec
        table = self.table | {
            self.method: field_values(spec.method),
            "country": spec.country,
            "holidays": sorted(canonical_json(holiday.meaning) for holiday in self.holidays),
            "regressors": sorted(map(canonical_json, self.table.get("regressors", ()))),
            **{key: sorted(set(getattr(self, key))) for key in _UNORDERED_KEYS},
        }
        return fingerprint(canonical_json(table))

    def _digest_without(self, keys: tuple[str, ...]) -> str:
        kept = {key: value for key, value in self.table.items() if key not in keys}
        return fingerprint(canonical_json(kept))

    @cached_property
    def calendar_digest(self) -> str:
        """Return a digest of the settings on which a series' regressors depend."""
        keys = (*_CALENDAR_KEYS, "method", "projection_weeks")
        return fingerprint(canonical_json([self.table.get(key) for key in keys]))


def overridden(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` with keys replaced by `overrides`. A method's table is merged key by key."""
    merged = {**base, **overrides}
    for name in METHODS:
        if isinstance(base.get(name), Mapping) and isinstance(overrides.get(name), Mapping):
            merged[name] = {**base[name], **overrides[name]}
    return merged
