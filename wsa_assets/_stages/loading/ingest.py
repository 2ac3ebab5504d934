"""Append what is new in the source to the observation log."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wsa_assets._settings import Settings
from wsa_assets._stages.digests import sum_mark
from wsa_assets._stages.loading.source import Source
from wsa_assets._store import Loaded, Writer, panel_digest, series_digest, with_load, write_keys
from wsa_core import WsaError
from wsa_core._engine import Keys, Series, lay_out, quoted, suggestion
from wsa_core._panel import require_known_lenders
from wsa_core._totals import raw_totals

_MOST_FAULTY_CODES = 5


@dataclass(frozen=True, slots=True)
class Load:
    """A load of the source: its number, a digest of its data, and how much it had and added."""

    load_id: int
    fingerprint: str
    series: int
    observations: int
    appended: int
    warnings: Sequence[str] = ()


def ingest(
    store: Writer,
    settings: Settings,
    source: Source,
    gated: bool = False,
    bookmark: str | None = None,
) -> Load:
    """Record the source as a new load, unless it equals the last.

    The views show nothing of a `gated` load until a vintage is out with it. The `bookmark`
    says how far an upstream asset's partitions are loaded with it.
    """
    stored_keys = store.keys()
    source = source.named_as_in(stored_keys)
    before, series = store.loaded(), source.series
    _require_same_panel(store, settings, source, before)
    if settings.source.mode == "append":
        delivered = (loaded for loaded in before.values() if not _is_sum(store, settings, loaded))
        series = _appended(store.observations.series(delivered), series, settings.new_names)
    keys = source.keys.followed_by(stored_keys) if source.series else stored_keys
    settings = _applied(settings, keys, series)
    # A total that the source lists without any value is summed, like one that it lacks.
    totals = settings.defined_totals
    series = [
        each for each in series if each.name not in totals or each.trimmed().timeline.length
    ] or series
    sums = _sums(store, settings, series)
    series = [*series, *sums]
    _require_named_series(store, settings, {each.name for each in series})
    marks = {total.name: sum_mark(totals[total.name]) for total in sums}
    gated |= settings.release.hold != "never" or store.ledger.embargoed is not None
    delivery = panel_digest({each.name: series_digest(each) for each in source.series})
    checksum = source.checksum if settings.source.file else delivery
    ledger, appended = with_load(
        store, store.ledger, series, marks, source.label, gated=gated, checksum=checksum
    )
    of_totals = settings.series_keys.only([total.name for total in sums])
    keys = keys.only(set(keys.names) - set(of_totals.names)).followed_by(of_totals)
    of_labels = _label_warnings(settings, keys, [each.name for each in series])
    ledger = ledger.with_files(write_keys(store.parts, keys)).with_identity(
        panel=settings.name or "",
        delivery=delivery if source.series else ledger.identity.delivery,
        bookmark=bookmark,
    )
    if ledger != store.ledger or store.has_moved:
        store.commit(ledger)
    last = ledger.loads[-1]
    count = sum(int(np.count_nonzero(~np.isnan(each.values))) for each in series)
    idle = [
        f"[[select]] with where = {dict(where)} is for no series. Correct its keys, or remove it."
        for where in settings.idle_selections()
    ]
    return Load(last.load_id, last.fingerprint, len(series), count, appended, idle + of_labels)


def _label_warnings(settings: Settings, keys: Keys, names: Sequence[str]) -> list[str]:
    """Tell of labels for no series, and of codes that `wsa publication` will refuse."""
    labels = settings.labels(lambda: keys.for_each(names))
    if not labels:
        return []
    warnings = list(dict.fromkeys(labels.faulty_codes(names).values()))[:_MOST_FAULTY_CODES]
    if unknown := sorted(labels.series.keys() - {*names, *settings.series_named()}):
        warnings.append(f"publication.labels: there is no series {quoted(unknown)}.")
    return warnings


def _applied(settings: Settings, keys: Keys, series: Sequence[Series]) -> Settings:
    """Return the settings as they apply to some series, whose keys must then all be known."""
    names = [each.name for each in series if each.timeline.length]
    if settings.selects_by_key and keys.columns and (unknown := set(names) - set(keys.names)):
        raise WsaError(
            f"The settings choose series by their keys, but those of {quoted(sorted(unknown))} "
            "were never stored. Deliver a row of each once, such as its last week."
        )
    return settings.for_keys(keys.for_each(names))


def _is_sum(store: Writer, settings: Settings, loaded: Loaded) -> bool:
    """Say whether a series was summed, not delivered.

    When release 0.2 undid a delivery, it stored the sums that it restored without their marks.
    """
    if loaded.is_sum or loaded.name not in settings.defined_totals:
        return loaded.is_sum
    earlier = [row for row in store.ledger.vintages if row.is_out and row.load_id < loaded.load_id]
    return any(
        result.loaded.is_sum and result.loaded.fingerprint.endswith(loaded.fingerprint)
        for row in earlier[-2:]  # the last may be the one whose withdrawal undid the delivery
        for result in store.results(row.vintage, loaded.name)
    )


def _sums(store: Writer, settings: Settings, series: Sequence[Series]) -> list[Series]:
    """Sum the raw series of the totals that the source lacks. One that lacks a part is empty."""
    totals, source = settings.defined_totals, {each.name: each for each in series}
    benchmarks = settings.benchmarks(())
    if not (totals or benchmarks):
        return []
    known = {*source, *(total.name for total in totals)}
    if not known.issuperset([*totals.names, *dict(benchmarks.given)]):
        known |= store.observations.names()  # That a series has left is for the checks to tell.
    totals.require_known(known)
    benchmarks.require_known(known)
    summed, nothing = raw_totals(totals, source).series, series[0].part(0, 0)
    return [
        dataclasses.replace(summed.get(total.name, nothing), name=total.name)
        for total in totals
        if total.name not in source
    ]


def _appended(
    stored: Sequence[Series], delivered: Sequence[Series], new_names: Mapping[str, str]
) -> list[Series]:
    """Lay a delivery's values over the stored series. An empty cell changes nothing."""
    newcomers = {new.name for new in delivered} - {old.name for old in stored}
    merged = {}
    for old in stored:
        is_renamed = new_names.get(old.name) in newcomers
        merged[new_names[old.name] if is_renamed else old.name] = old
    for new in delivered:
        layers = [new, merged[new.name]] if new.name in merged else [new]
        days = np.concatenate([layer.timeline.days for layer in layers])
        values = np.concatenate([layer.values for layer in layers])
        known = ~np.isnan(values)
        days, first = np.unique(days[known], return_index=True)
        try:
            merged[new.name] = lay_out(new.name, days, values[known][first]) if len(days) else new
        except WsaError as error:
            raise WsaError(f"The delivery does not fit the stored {new.name!r}. {error}") from None
    return list(merged.values())


def _require_same_panel(
    store: Writer, settings: Settings, source: Source, before: Mapping[str, Loaded]
) -> None:
    """Refuse the store of another panel. One without a name is known by its source and series."""
    ledger = store.ledger
    if ledger.identity.panel or not ledger.vintages or ledger.loads[-1].source == source.label:
        return
    ours = {settings.new_names.get(name, name) for name in before} | set(before)
    if settings.name or ours.isdisjoint(series.name for series in source.series):
        raise WsaError(
            f"{store.database.path} is the store of another panel, which is read from "
            f"{ledger.loads[-1].source}, and each panel needs its own. Give this one a name or "
            "another path under [store]. If it is the same panel, change its source, its name and "
            "its series' names in separate refreshes."
        )


def _require_named_series(store: Writer, settings: Settings, present: set[str]) -> None:
    specs = [options.spec for options in settings.every_options()]
    lenders = {name for spec in specs for name in spec.method._named_lenders() or ()}
    if not present.issuperset(lenders):  # One that has left matters only at the next review.
        require_known_lenders(specs, present | store.observations.names())
    absent = settings.series_named() - present
    known = present | store.observations.names() if absent else present
    known |= {name for former, name in settings.new_names.items() if former in known}
    for name in sorted(absent - known):
        raise WsaError(
            f"The settings name a series {name!r}, which the source has never had. "
            f"{suggestion(name, sorted(known))}"
        )
