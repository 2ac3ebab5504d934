"""Each asset's columns, as in the store's view of the same name, and where they come from."""

from collections.abc import Sequence
from typing import Any

import dagster as dg

from wsa_assets._dagster.panel import RAW, Panel
from wsa_assets._stages.work import StageReport
from wsa_assets._store import Ledger, LoadEntry, Stage, time_text

_VALUE = f"{RAW}.value"
_TREND = f"{Stage.TREND}.trend"
_REGRESSORS = f"{Stage.CALENDAR}.value"
_FIT = (_VALUE, _TREND, _REGRESSORS, f"{Stage.OUTLIERS}.date", f"{Stage.OUTLIERS}.kind")
_ADJUSTED = f"{Stage.FINAL}.adjusted"
_KEYS = {
    "vintage": ("INTEGER", "The vintage's number.", ()),
    "series": ("VARCHAR", "The series' name.", (f"{RAW}.series",)),
    "date": ("DATE", "The last day of the week.", (f"{RAW}.date",)),
}

# Asset, then column: type, description, and the columns that it is computed from.
COLUMNS: dict[str, dict[str, tuple[str, str, tuple[str, ...]]]] = {
    RAW: {
        "load_id": ("INTEGER", "The load that brought the value.", ()),
        "loaded_at": ("TIMESTAMP", "When, in UTC.", ()),
        "series": ("VARCHAR", "The series' name.", ()),
        "date": ("DATE", "The last day of the week.", ()),
        "value": ("DOUBLE", "A new or changed value; null withdraws one.", ()),
    },
    Stage.CALENDAR: _KEYS
    | {
        "regressor": ("VARCHAR", "The holiday or other regressor.", ()),
        "value": ("DOUBLE", "Its value before centring.", (f"{RAW}.date",)),
        "centring": ("VARCHAR", "How it is centred in the fit.", ()),
    },
    Stage.TREND: _KEYS | {"trend": ("DOUBLE", "On the transformed scale.", (_VALUE,))},
    Stage.OUTLIERS: _KEYS
    | {
        "date": ("DATE", "The week of the shock.", _FIT[:3]),
        "kind": ("VARCHAR", "AO for a spike, LS for a level shift, and so on.", _FIT[:3]),
        "effect": ("DOUBLE", "Its size; a ratio under logs.", _FIT[:3]),
        "t": ("DOUBLE", "Its t ratio.", _FIT[:3]),
    },
    Stage.FINAL: _KEYS
    | {
        "observed": ("DOUBLE", "The raw value.", (_VALUE,)),
        "adjusted": ("DOUBLE", "Without seasonal and calendar effects.", _FIT),
        "trend": ("DOUBLE", "The final trend.", _FIT),
        "seasonal": ("DOUBLE", "The seasonal effect; a ratio under logs.", _FIT),
        "calendar": ("DOUBLE", "The effect of the regressors; a ratio under logs.", _FIT),
        "outlier": ("DOUBLE", "The effect of outliers; a ratio under logs.", _FIT),
        "irregular": ("DOUBLE", "What is left; a ratio under logs.", _FIT),
    },
    Stage.REVISIONS: _KEYS
    | {
        "previous": ("DOUBLE", "The adjusted value as last published.", (_ADJUSTED,)),
        "adjusted": ("DOUBLE", "The adjusted value now.", (_ADJUSTED,)),
        "revision": ("DOUBLE", "Adjusted less previous.", (_ADJUSTED,)),
        "due_to_data": ("DOUBLE", "The part due to corrected raw data.", (_ADJUSTED, _VALUE)),
        "due_to_new_weeks": ("DOUBLE", "The part due to new weeks.", (_ADJUSTED, _VALUE)),
        "due_to_model": ("DOUBLE", "The part due to the model or settings.", (_ADJUSTED,)),
    },
}


def stage_metadata(report: StageReport) -> dict[str, Any]:
    return {
        "dagster/row_count": report.rows,
        "series": len(report.steps),
        "recomputed": report.recomputed,
        **warning_metadata(report.warnings),
    }


def regressor_metadata(panel: Panel) -> dict[str, Any]:
    """Return the files, queries and assets that the regressors and events were read from."""
    labels = [table.label for table in panel.settings.calendar_inputs()]
    return {"read_from": dg.MetadataValue.json(labels)} if labels else {}


def delivery_metadata(load: LoadEntry) -> dict[str, Any]:
    """Return a delivery as `wsa explain` and the ledger name it."""
    facts = {
        "delivery": load.load_id,
        "delivery_source": load.source,
        "delivery_checksum": load.checksum,
        "delivered_at": time_text(load.loaded_at),
    }
    return {name: fact for name, fact in facts.items() if fact is not None}


def work_metadata(ledger: Ledger) -> dict[str, Any]:
    """Return the latest delivery, and the number that a vintage will have if one comes of it."""
    return {"for_vintage": ledger.last_number + 1, **delivery_metadata(ledger.loads[-1])}


def warning_metadata(messages: Sequence[str]) -> dict[str, Any]:
    return {"warnings": dg.MetadataValue.json(list(messages))} if messages else {}


def table_metadata(panel: Panel, asset: str) -> dict[str, Any]:
    """Return an asset's table name, columns and column lineage, as Dagster's metadata."""
    columns = COLUMNS[asset]
    lineage = {
        name: [
            dg.TableColumnDep(panel.key(parent), column)
            for parent, column in (source.split(".") for source in sources)
        ]
        for name, (_, _, sources) in columns.items()
        if sources
    }
    schema = [dg.TableColumn(name, kind, text) for name, (kind, text, _) in columns.items()]
    return {
        # Dagster links assets whose tables have one name, so each panel's must differ.
        "dagster/table_name": ".".join(panel.key(asset).path),
        "dagster/column_schema": dg.TableSchema(schema),
        **({"dagster/column_lineage": dg.TableColumnLineage(lineage)} if lineage else {}),
    }
