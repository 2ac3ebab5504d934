"""One figure's story, from the delivery of its raw value to its release."""

import json
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from pydantic_core import to_json


@dataclass(frozen=True, slots=True)
class Delivery:
    """A raw value, or None if it was withdrawn, with the load that brought it."""

    value: float | None
    load_id: int
    source: str
    checksum: str | None
    loaded_at: datetime
    data_version: str


@dataclass(frozen=True, slots=True)
class EffectOnFigure:
    """One step from the raw value to the adjusted figure, and the value that it `leaves`."""

    term: str
    effect: float
    kind: str
    leaves: float | None
    note: str | None = None


@dataclass(frozen=True, slots=True)
class OutlierInFigure:
    """An outlier whose effect stays in the adjusted figure. A lasting one may be older."""

    date: date
    kind: str
    effect: float | None
    t: float | None


@dataclass(frozen=True, slots=True)
class PartOfFigure:
    """A part of a total, in the same week."""

    series: str
    weight: float
    observed: float | None
    adjusted: float | None


@dataclass(frozen=True, slots=True)
class Choice:
    """An automatic choice, its reason, and the setting that would `overrule` it."""

    topic: str
    choice: str
    reason: str
    overrule: str | None


@dataclass(frozen=True, slots=True)
class Decision:
    """What somebody did to a vintage or to a proposed review."""

    action: str
    by: str | None
    at: datetime
    note: str | None


@dataclass(frozen=True, slots=True)
class PastValue:
    """A value that the figure has had. After a withdrawal, an earlier vintage comes again."""

    vintage: int
    status: str
    at: datetime | None
    adjusted: float | None
    revision: float | None
    due_to_data: float | None
    due_to_new_weeks: float | None
    due_to_model: float | None
    cause: str


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class FigureStory:
    """Where one adjusted figure came from. It prints on one screen, and `to_dict` gives all of it.

    The manual's page on lineage describes the fields.
    """

    series: str
    first_date: date
    last_date: date
    date: date
    unit: str
    vintage: int
    status: str
    published_at: datetime | None
    observed: float | None
    adjusted: float | None
    delivery: Delivery | None
    deliveries: list[Delivery]
    effects: list[EffectOnFigure]
    outliers: list[OutlierInFigure]
    outlier_effect: float | None
    approach: str | None
    parts: list[PartOfFigure]
    method: str
    transform: str
    model: list[str]
    choices: list[Choice]
    warnings: list[str]
    policy: str
    factors_from: int
    review: str | None
    settings: dict[str, Any]
    code_version: str
    approved_by: list[str]
    decisions: list[Decision]
    history: list[PastValue]
    not_recorded: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Return the story as JSON would have it, with dates and times as text."""
        return json.loads(to_json(self, inf_nan_mode="null"))

    def __str__(self) -> str:
        from wsa_assets._store.explaining.wording import story_lines

        return "\n".join(story_lines(self))

    __repr__ = __str__
