"""`json-stat.json`: one dataset in JSON-stat 2.0, by series, adjustment and date."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wsa_assets._publication.contents import Publication
from wsa_assets._publication.notes import public_notes
from wsa_assets._publication.sdmx_csv import ADJUSTMENTS, MISSING, NORMAL
from wsa_assets._publication.texts import figure_texts
from wsa_assets._store import in_batches
from wsa_core._engine import Floats

_ADJUSTMENT_LABELS = {"observed": "Unadjusted", "adjusted": "Seasonally adjusted"}


def write_json_stat(publication: Publication, path: Path) -> None:
    """Write the dataset. Its values are written as text, so that they keep all their decimals."""
    gaps: list[int] = []
    written = 0
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(_json(_description(publication))[:-1] + ',"value":[')
        for names, values in _cubes(publication):
            decimals = [publication.printed.decimals[name] for name in names]
            texts = figure_texts(values, decimals, [len(values) // len(names)] * len(names))
            file.write(("," if written else "") + texts.fill_null("null").str.join(",").item())
            gaps += (written + np.flatnonzero(np.isnan(values))).tolist()
            written += len(values)
        file.write(f'],"status":{_json(dict.fromkeys(gaps, MISSING) or NORMAL)}}}\n')


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _cubes(publication: Publication) -> Iterator[tuple[list[str], Floats]]:
    """Yield some series at a time, with their values in the order of the dataset."""
    printed, days = publication.printed, publication.days
    for names in in_batches(publication.names, [len(days)] * len(publication.names)):
        cube = np.full((len(names), len(ADJUSTMENTS), len(days)), np.nan)
        for layer, name in zip(cube, names, strict=True):
            places = np.searchsorted(days, printed.adjusted[name].timeline.days)
            layer[:, places] = printed.observed[name].values, printed.adjusted[name].values
        yield names, cube.ravel()


def _description(publication: Publication) -> dict[str, Any]:
    panel, warning = publication.labels.panel, publication.warning
    dimensions: dict[str, dict[str, Any]] = {
        "series": {"label": "Series", "category": _series(publication)},
        "adjustment": {
            "label": "Adjustment",
            "category": {
                "index": list(ADJUSTMENTS.values()),
                "label": {code: _ADJUSTMENT_LABELS[key] for key, code in ADJUSTMENTS.items()},
            },
        },
        "time": {"label": publication.date_heading, "category": _dates(publication)},
    }
    notes = (f"{topic}: {text}" for topic, text in public_notes(publication))
    description = {
        "version": "2.0",
        "class": "dataset",
        # This stands near the top, where `is_written` looks for the stamp.
        "extension": {
            "stamp": publication.stamp,
            "vintage": publication.row.vintage,
            "status": {NORMAL: "Normal value", MISSING: "Missing value"},
        },
        "label": f"{warning} {publication.title}" if warning else publication.title,
        "source": panel.source or panel.publisher,
        "updated": publication.released,
        "note": list(dict.fromkeys(filter(None, [warning, *notes]))),
        "id": list(dimensions),
        "size": [len(each["category"]["index"]) for each in dimensions.values()],
        "role": {"metric": ["series"], "time": ["time"]},
        "dimension": dimensions,
    }
    return {key: value for key, value in description.items() if value is not None}


def _series(publication: Publication) -> dict[str, Any]:
    labels, printed = publication.labels, publication.printed
    codes = {name: labels.code(name) for name in publication.names}

    def unit(name: str) -> dict[str, Any]:
        words = labels.of(name).unit_in_words
        return {"decimals": max(printed.decimals[name], 0)} | ({"label": words} if words else {})

    category = {
        "index": list(codes.values()),
        "label": {code: publication.title_of(name) for name, code in codes.items()},
        "unit": {code: unit(name) for name, code in codes.items()},
        "note": {code: [note] for name, code in codes.items() if (note := labels.of(name).note)},
        "child": {
            codes[total.name]: [codes[part] for part in total.parts if part in codes]
            for total in printed.totals
            if total.name in codes and all(weight == 1 for _, weight in total.terms)
        },
    }
    return {key: value for key, value in category.items() if value}


def _dates(publication: Publication) -> dict[str, Any]:
    dates = publication.days.astype("datetime64[D]").astype(str).tolist()
    return {"index": dates, "label": dict(zip(dates, dates, strict=True))}
