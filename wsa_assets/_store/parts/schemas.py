"""The columns of each kind of Parquet part.

Most have a row for each series, with its weeks in lists that start at `first_date` and are `step`
days apart. NaN in a list is a gap. `part` is the number by which steps refer to the file.
"""

import pyarrow as pa

FLOATS = pa.large_list(pa.float64())
_INT, _TEXT, _DATE = pa.int32(), pa.large_string(), pa.date32()
_DATES, _TEXTS = pa.large_list(_DATE), pa.large_list(_TEXT)

_KEY = {"part": pa.int64(), "series": _TEXT}
_WEEKS = {"first_date": _DATE, "step": _INT}
_LOADED = {**_WEEKS, "length": _INT, "data": _TEXT, "load_id": _INT}
_STEP = {
    "fingerprint": _TEXT,
    "computed_in": _INT,
    "failure": _TEXT,
    "details": _TEXT,  # JSON
    "parts": pa.large_list(pa.int64()),
}

# Observed values are in the log. Adjusted and irregular are null where they follow exactly from the
# rest. A method's further columns come after these.
_COMPONENTS = {
    **_KEY,
    **_WEEKS,
    "log": pa.bool_(),
    **dict.fromkeys(("trend", "seasonal", "calendar", "outlier"), FLOATS),
    **dict.fromkeys(("adjusted", "irregular"), FLOATS),
    **dict.fromkeys(("projected_seasonal", "projected_calendar"), FLOATS),
    "outlier_dates": _DATES,
    "outlier_kinds": _TEXTS,
    **dict.fromkeys(("outlier_effects", "outlier_ts"), FLOATS),
}
HIDDEN = ("loaded", "proposals", "benchmarks", "inputs", "labels")  # No view shows these kinds.

SCHEMAS: dict[str, dict[str, pa.DataType]] = {
    # A file for each load, whose number is `part`. NaN withdraws a value.
    "observations": {**_KEY, "dates": _DATES, "values": FLOATS},
    "loaded": {"series": _TEXT, **_LOADED},
    # The key columns follow, with the source's names and types.
    "keys": {"series": _TEXT},
    # A file for each vintage. A retained result has no position.
    "fits": {"vintage": _INT, "series": _TEXT, "position": _INT, **_LOADED, **_STEP},
    "steps": {"vintage": _INT, "stage": _TEXT, "series": _TEXT, **_STEP},
    "findings": {
        "vintage": _INT,
        "check": _TEXT,
        "series": _TEXT,
        "message": _TEXT,
        "severity": pa.float64(),
        "standing": pa.bool_(),
    },
    # The sums that files of benchmarks gave a vintage. Vintages with the same sums share a file.
    "benchmarks": {"series": _TEXT, "first": _DATE, "last": _DATE, "value": pa.float64()},
    # A vintage's labels as JSON. The panel's have no series. Vintages with the same share a file.
    "labels": {"series": _TEXT, "details": _TEXT},
    # A row for each regressor of a calendar, which is named by a hash of its content.
    "calendars": {
        "part": pa.int64(),
        "calendar": _TEXT,
        "name": _TEXT,
        "centring": _TEXT,
        "optional": pa.bool_(),
        "notice": _TEXT,
        **_WEEKS,
        "values": FLOATS,
    },
    # A file for each batch of series.
    "trends": {**_KEY, **_WEEKS, "trend": FLOATS},
    "components": _COMPONENTS,
    # Each row stands alone, whatever becomes of the vintages: it has the proposed result with its
    # data, and the published figures and projected factors beside them.
    "proposals": {
        **_COMPONENTS,
        **_LOADED,
        **dict.fromkeys(("details", "about"), _TEXT),  # JSON
        **dict.fromkeys(("observed", "published", "published_factors"), FLOATS),
    },
    # On the weeks of the previous result, which is given by its parts and load, or else in full.
    # A part of the revision that is zero throughout is null.
    "revisions": {
        **_KEY,
        **_WEEKS,
        "length": _INT,
        "previous_parts": pa.large_list(pa.int64()),
        "previous_load": _INT,
        **dict.fromkeys(("previous", "due_to_data", "due_to_model"), FLOATS),
        "outlier_dates": _DATES,
        **dict.fromkeys(("outlier_kinds", "outlier_changes"), _TEXTS),
    },
    # Replayed and imported releases, a row for each week. Nothing that is published reads them.
    "histories": {
        "origin": _TEXT,
        "series": _TEXT,
        "release": _INT,
        "step": _INT,
        "released_on": _DATE,
        "last_date": _DATE,
        "date": _DATE,
        "adjusted": pa.float64(),
    },
}
