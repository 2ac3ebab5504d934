"""Which vintage and which series a question is about."""

import re
from datetime import date, datetime, time
from typing import TypeAlias

from wsa_assets._store.ledger.clock import in_utc, time_text
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.records import Result, Stage
from wsa_assets._store.reading.contents import Contents
from wsa_core import WsaError
from wsa_core._engine import suggestion

# A vintage's number; or a time or a day, in UTC unless it says otherwise; or None for the latest.
AsOf: TypeAlias = int | datetime | date | str | None


def require_series(store: Contents, series: str | None) -> None:
    """Refuse a name that the store does not know, and suggest the nearest."""
    if series is not None and not store.has_series(series):
        hint = suggestion(series, sorted(store.names))
        raise WsaError(f"The store has no series {series!r}. {hint}")


def require_whole(row: Vintage) -> None:
    """Refuse a vintage that retention has cut down."""
    if row.trimmed:
        raise WsaError(
            f"Vintage {row.vintage} was cut down by keep_vintages, so it cannot be exported "
            "whole. Its last two years are in the view final_adjustment."
        )


def results_of(store: Contents, row: Vintage, series: str | None = None) -> list[Result]:
    """Return all results of a vintage, or one series'. A trimmed vintage is refused."""
    require_whole(row)
    results = store.results(row.vintage, series)
    if not results:
        require_series(store, series)
        raise WsaError(f"Vintage {row.vintage} has no result for {series!r}; see `wsa series`.")
    return results


def result_of(store: Contents, row: Vintage, series: str) -> Result:
    """Return one series' result, even of a trimmed vintage. An error names no other vintage's."""
    for result in store.results(row.vintage, series):
        return result
    finals = store.steps(row.vintage, Stage.FINAL)
    if series in finals:
        raise WsaError(f"Vintage {row.vintage} did not adjust {series!r}. {finals[series].failure}")
    hint = suggestion(series, sorted(finals))
    raise WsaError(f"Vintage {row.vintage} has no series {series!r}. {hint}")


def day_of(day: date | str) -> date:
    """Return a day that is given as a date, a time or text."""
    if isinstance(day, date):
        return day.date() if isinstance(day, datetime) else day
    try:
        return date.fromisoformat(str(day).strip())
    except ValueError:
        raise WsaError(f"{day!r} is not a date. Give one like 2024-03-02.") from None


def chosen_vintage(ledger: Ledger, as_of: AsOf, draft: bool) -> Vintage:
    """Return the held draft if `draft` is set, or else the vintage that `as_of` means."""
    if not draft:
        return resolve_vintage(ledger, as_of)
    if as_of is not None:
        raise WsaError("A draft has no past. Ask for the draft, or for a vintage as of a time.")
    if ledger.draft is None:
        raise WsaError(f"No draft is held. {ledger.embargo_notice()}".strip())
    return ledger.draft


def resolve_vintage(ledger: Ledger, as_of: AsOf) -> Vintage:
    """Return the vintage that `as_of` means. A withdrawn one is found by number or by its time."""
    if ledger.current is None:
        waiting = (
            "A draft is held: see `wsa draft`." if ledger.draft else "Run `wsa refresh` first."
        )
        raise WsaError(f"Nothing has been published yet. {ledger.embargo_notice() or waiting}")
    if as_of is None:
        return ledger.current
    if isinstance(as_of, str):
        as_of = _parsed(as_of.strip())
    out = {row.vintage: row for row in ledger.vintages if row.is_out}
    if not isinstance(as_of, date):
        if as_of not in out:
            lost = "It was lost. " if 0 < as_of <= ledger.identity.last_lost else ""
            raise WsaError(
                f"There is no vintage {as_of}. {lost}Choose one from {min(out)} to {max(out)}."
            )
        return out[as_of]
    moment = in_utc(as_of if isinstance(as_of, datetime) else datetime.combine(as_of, time.max))
    if row := ledger.current_at(moment):
        return row
    raise WsaError(
        f"Nothing had been published by {time_text(moment)}; the first vintage is of "
        f"{time_text(out[min(out)].published_at or moment)}. Give a later time, or a vintage's "
        "number."
    )


def _parsed(text: str) -> int | date:
    try:
        if re.fullmatch(r"-?\d+", text):
            return int(text)
        return date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
    except ValueError:
        raise WsaError(
            f"{text!r} is neither a vintage's number nor a time. Give one like 12, 2024-03-07 or "
            "2024-03-07T08:30-05:00."
        ) from None
