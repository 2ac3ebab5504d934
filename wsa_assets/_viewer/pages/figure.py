"""The page that tells one figure's story."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import timedelta
from typing import Any

import polars as pl

from wsa_assets._report import CAUSES, SERIES, Column, Table, exact_decimals, with_links
from wsa_assets._store import FigureStory, model_facts, release_facts, story_of
from wsa_assets._viewer.pages.series import CHOICES
from wsa_assets._viewer.visit import Page, Visit, address
from wsa_core import WsaError
from wsa_core._engine import WEEKLY, decimals_for

_LISTS = ("history", "effects", "deliveries", "parts", "choices")


def figure(visit: Visit) -> Page:
    """Show what `wsa explain` tells."""
    name, day, row = visit.parameters.get("name"), visit.day("date"), visit.vintage()
    if not (name and day):
        raise WsaError("Name a series and a date, as in /explain?name=CA&date=2024-03-02.")
    story = story_of(visit.store, row, name, day)
    tables = {key: _frame(getattr(story, key)) for key in _LISTS if getattr(story, key)}

    def link(series: str = name, days: int = 0) -> str:
        week = story.date + timedelta(days)
        return address("/explain", name=series, date=week, as_of=visit.as_of(row))

    step = WEEKLY if story.unit == "week" else 1
    decimals = decimals_for([story.observed, story.adjusted], 6)
    context = {
        "story": story,
        "decimals": decimals,
        "model": model_facts(story, with_choices=False),
        "release": release_facts(story),
        "series_link": visit.link_to_series(row)(name),
        "earlier": link(days=-step) if story.date > story.first_date else None,
        "later": link(days=step) if story.date < story.last_date else None,
        "tables": {
            key: Table(
                with_links(rows, link) if key == "parts" else _shown(rows),
                _columns(story, decimals)[key],
            )
            for key, rows in tables.items()
        },
    }
    return Page("figure.html", f"{name}, {story.date}", context, tables, story.to_dict(), row)


def _frame(rows: Sequence[Any]) -> pl.DataFrame:
    return pl.DataFrame([asdict(row) for row in rows], infer_schema_length=None)


def _shown(rows: pl.DataFrame) -> pl.DataFrame:
    """Put a history's latest value first, and style those that were withdrawn."""
    return rows.reverse().with_columns(row_class="status") if "status" in rows else rows


def _columns(story: FigureStory, decimals: int) -> dict[str, Sequence[Column]]:
    effect = Column("effect", "Subtract", decimals, signed=True)
    if story.transform == "log":
        effect = Column("effect", "Divide by", decimals=5)
    notes = [Column("note", "Note", wraps=True)] if any(each.note for each in story.effects) else []
    return {
        "history": [
            Column("vintage", "Vintage"),
            Column("at", "From (UTC)"),
            Column("status", "Status"),
            Column("adjusted", "Adjusted", decimals),
            Column("revision", "Revision", decimals, signed=True),
            *(Column(key, heading, decimals, signed=True) for key, heading in CAUSES.items()),
            Column("cause", "Cause", wraps=True),
        ],
        "effects": [
            Column("term", "Term", wraps=True),
            effect,
            Column("leaves", "Leaves", decimals),
            *notes,
        ],
        "deliveries": [
            Column("loaded_at", "Loaded (UTC)"),
            Column("value", "Value", decimals),
            Column("source", "Source", wraps=True),
            Column("checksum", "Checksum", wraps=True),
        ],
        "parts": [
            SERIES,
            Column(
                "weight",
                "Weight",
                exact_decimals(pl.Series([each.weight for each in story.parts], dtype=pl.Float64)),
            ),
            Column("observed", "Observed", decimals),
            Column("adjusted", "Adjusted", decimals),
        ],
        "choices": CHOICES,
    }
