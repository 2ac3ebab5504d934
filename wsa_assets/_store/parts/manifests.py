"""A vintage's manifest and findings, as parts."""

from collections.abc import Collection, Sequence
from typing import Any

import polars as pl

from wsa_assets._store.parts.files import PartFile, Parts
from wsa_assets._store.parts.observations import loaded_columns, loaded_of
from wsa_assets._store.parts.records import Finding, Manifest, Result, Stage, Step

MANIFEST_KINDS = ("fits", "steps", "findings")  # a vintage has one file of each, under its number
FIGURE_KINDS = ("trends", "components", "revisions")  # steps refer to these by their parts


def write_manifest(
    parts: Parts, vintage: int, manifest: Manifest, findings: Sequence[Finding]
) -> list[PartFile]:
    """Write a vintage's fits, other steps and findings, and return those three files."""
    finals = manifest.steps[Stage.FINAL]
    fits = [Result(loaded, finals[name]) for name, loaded in manifest.series.items()]
    fits += manifest.retained.values()
    others = [
        (stage.value, name, step)
        for stage, steps in manifest.steps.items()
        for name, step in steps.items()
        if stage is not Stage.FINAL
    ]
    tables: dict[str, dict[str, list[Any]]] = {
        "fits": {
            "position": [*range(len(manifest.series)), *[None] * len(manifest.retained)],
            **loaded_columns([fit.loaded for fit in fits]),
            **_step_columns([fit.step for fit in fits]),
        },
        "steps": {
            "stage": [stage for stage, _, _ in others],
            "series": [name for _, name, _ in others],
            **_step_columns([step for _, _, step in others]),
        },
        "findings": {key: [getattr(row, key) for row in findings] for key in Finding._fields},
    }
    return [
        parts.write_columns(
            kind, vintage, {"vintage": [vintage] * len(columns["series"]), **columns}, vintage
        )
        for kind, columns in tables.items()
    ]


def _step_columns(steps: Sequence[Step]) -> dict[str, list[object]]:
    return {
        "fingerprint": [step.fingerprint for step in steps],
        "computed_in": [step.computed_in for step in steps],
        "failure": [step.failure for step in steps],
        "details": [step.text for step in steps],
        "parts": [step.parts for step in steps],
    }


def _steps_of(rows: pl.DataFrame) -> list[Step]:
    columns = (rows[name].to_list() for name in _step_columns([]))
    return [Step(*row) for row in zip(*columns, strict=True)]


def read_results(parts: Parts, vintage: int, names: Collection[str] | None = None) -> list[Result]:
    """Return the series that a vintage adjusted, or those named, in the source's order."""
    rows = pl.DataFrame(parts.table("fits", vintage, names))
    rows = rows.filter(pl.col("position").is_not_null(), pl.col("failure").is_null())
    return list(map(Result, loaded_of(rows), _steps_of(rows)))


def read_manifest(parts: Parts, vintage: int, names: Collection[str] | None = None) -> Manifest:
    """Return a vintage's manifest, or the part of it that is about some series."""
    manifest = Manifest()
    rows = pl.DataFrame(parts.table("fits", vintage, names))
    for position, loaded, step in zip(
        rows["position"], loaded_of(rows), _steps_of(rows), strict=True
    ):
        if position is None:
            manifest.retained[loaded.name] = Result(loaded, step)
        else:
            manifest.series[loaded.name] = loaded
            manifest.steps[Stage.FINAL][loaded.name] = step
    for (stage,), rows in pl.DataFrame(parts.table("steps", vintage, names)).group_by("stage"):
        manifest.steps[Stage(stage)] = dict(zip(rows["series"], _steps_of(rows), strict=True))
    return manifest


def read_steps(parts: Parts, vintage: int, stage: Stage) -> dict[str, Step]:
    """Return what one stage made of each series, in far less memory than the whole manifest."""
    if stage is Stage.FINAL:
        rows = pl.DataFrame(parts.table("fits", vintage)).drop_nulls("position")
    else:
        rows = pl.DataFrame(parts.table("steps", vintage)).filter(stage=stage.value)
    return dict(zip(rows["series"], _steps_of(rows), strict=True))


def parts_in_use(parts: Parts, kind: str, number: int, column: str = "parts") -> set[int]:
    """Return the numbers of the parts that the rows of a file refer to."""
    listed = pl.Series(parts.table(kind, number, columns=[column])[column])
    return set(listed.explode().drop_nulls().unique())


def read_findings(parts: Parts, vintage: int) -> list[Finding]:
    """Return what the checks found in a vintage."""
    rows = pl.DataFrame(parts.table("findings", vintage, columns=Finding._fields))
    return [Finding(*row) for row in rows.iter_rows()]
