"""What a person has discarded or withdrawn, which no refresh may publish by itself."""

import json
from typing import Any

from wsa_assets._hashing import canonical_json, fingerprint
from wsa_assets._settings import LABEL_KEYS
from wsa_assets._stages.history import History, data_of
from wsa_assets._stages.plan import Plan
from wsa_assets._store import (
    Action,
    Contents,
    Ledger,
    Manifest,
    Stage,
    Vintage,
    draft_id,
    fingerprint_of,
)

# These keys of the settings say how a panel is run. All the others can move its figures.
_OPERATIONAL = (
    *("name", "formerly", "source", "store", "release"),
    *("schedule", "checks", "quality", "compute", "outputs", "publication"),
)


def rejection(ledger: Ledger, row: Vintage) -> tuple[str | None, str | None]:
    """Return what is turned down with a vintage: the last delivery, and any new model settings."""
    return ledger.identity.delivery, _new_settings(ledger, row)


def why_rejected(store: Contents, plan: Plan, manifest: Manifest) -> str | None:
    """Say why a manifest must wait for an approval, if it brings back what was turned down.

    It does not if a new delivery has changed the series in question. Nor does it if the vintage
    that was turned down had changed the settings, and they have changed again.
    """
    ledger, history = store.ledger, plan.history
    figures = fingerprint_of(manifest.steps[Stage.FINAL])
    settings = _model_digest(plan.settings.as_json())
    for row, changed in reversed(history.withdrawn):
        if row.fingerprint == figures:
            return f"Its data and settings are those of vintage {row.vintage}, which was withdrawn."
        is_same = [
            data_of(manifest.series.get(name)) == data_of(was) for name, was in changed.items()
        ]
        if is_same and all(is_same) and _new_settings(ledger, row) in (None, settings):
            return f"It has the data of vintage {row.vintage}, which was withdrawn."

    base = ledger.base
    since_base = ledger.events_since(base.vintage if base else 0, Action.HOLD, Action.PUBLISH)
    for event in reversed(since_base):
        is_same_draft = event.action == Action.DISCARD and event.draft_id == draft_id(figures, base)
        is_same_delivery = (
            event.rejected_delivery is not None
            and event.rejected_delivery == ledger.identity.delivery
            and event.rejected_settings in (None, settings)
        )
        if is_same_draft or (is_same_delivery and _brings_data(history, manifest)):
            what = "a draft" if event.action == Action.DISCARD else f"vintage {event.vintage}"
            return f"Nothing new has been delivered since {what} was {event.action}."
    return None


def _brings_data(history: History, manifest: Manifest) -> bool:
    """Say whether a manifest's delivered series differ from those of the last vintage."""
    old, new = (
        {name: loaded.fingerprint for name, loaded in each.series.items() if not loaded.is_sum}
        for each in (history.manifest, manifest)
    )
    return old != new


def _new_settings(ledger: Ledger, row: Vintage) -> str | None:
    """Return a digest of a vintage's model settings, or None if the one before had them too."""
    before, settings = ledger.before(row.vintage), _model_digest(row.settings)
    return None if before and _model_digest(before.settings) == settings else settings


def _model_digest(settings: str) -> str:
    model = {key: value for key, value in json.loads(settings).items() if key not in _OPERATIONAL}
    for key in ("series", "groups"):
        tables = {name: _without_labels(table) for name, table in model.pop(key, {}).items()}
        if tables := {name: table for name, table in tables.items() if table}:
            model[key] = tables
    selections = map(_without_labels, model.pop("select", []))
    if with_options := [table for table in selections if table.keys() - {"where"}]:
        model["select"] = with_options
    return fingerprint(canonical_json(model))


def _without_labels(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in LABEL_KEYS}
