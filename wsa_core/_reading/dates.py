"""The labels of a date column as days, under one convention for the whole column."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, get_args

import numpy as np

from wsa_core._arrays import to_date
from wsa_core._errors import WsaError
from wsa_core._reading.date_columns import not_weekly
from wsa_core._reading.east_asian import REPUBLIC_OF_CHINA
from wsa_core._reading.findings import Findings
from wsa_core._reading.options import DateOrder
from wsa_core._reading.spellings import Spelling
from wsa_core._reading.wording import quote

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Labels(NamedTuple):
    """The distinct dates of a file, and a way to point at one of them."""

    spellings: Sequence[Spelling]
    cite: Callable[[int], str]

    def remarked(self, remark: str) -> int | None:
        return next(
            (at for at, found in enumerate(self.spellings) if remark in found.remarks), None
        )


def citation(label: str, place: str) -> str:
    return f"{quote(label)} ({place})"


def days_of(labels: Labels, findings: Findings) -> list[int]:
    """Day numbers for labels that each name a day."""
    for at, found in enumerate(labels.spellings):
        if found.kind not in ("day", "unordered"):
            raise WsaError(
                f"{labels.cite(at)} is a {found.kind}, where a day was expected. "
                "Write all the dates in one way."
            )
    labels = _in_one_era(labels)
    order = findings.hints.date_order
    if any(found.kind == "unordered" for found in labels.spellings):
        order = order or _find_order(labels, findings)
        findings.settle(date_order=order)
        findings.note(f"Dates are written {_ORDER_NAMES[order]}.")
    days = [found.day(order or "ymd") for found in labels.spellings]
    if None in days:
        at = days.index(None)
        if order and labels.spellings[at].kind == "unordered":
            raise WsaError(
                f"{labels.cite(at)} is not a date when read {_ORDER_NAMES[order]}. "
                "Correct it, or set date_order."
            )
        raise WsaError(f"{labels.cite(at)} is not a day of the calendar. Correct it.")
    known = [day for day in days if day is not None]
    _report_assumptions(labels, known, findings)
    return known


def _in_one_era(labels: Labels) -> Labels:
    """Beside 100/01/01, 99/12/25 is a year of the Republic of China too."""
    if not any(found.kind == "day" and "era" in found.remarks for found in labels.spellings):
        return labels
    return labels._replace(
        spellings=[
            Spelling("day", (found.parts[0] + REPUBLIC_OF_CHINA, *found.parts[1:]))
            if "short year" in found.remarks
            else found
            for found in labels.spellings
        ]
    )


def _find_order(labels: Labels, findings: Findings) -> DateOrder:
    orders: tuple[DateOrder, ...] = get_args(DateOrder)
    readings = {order: [found.day(order) for found in labels.spellings] for order in orders}
    fewest = min(days.count(None) for days in readings.values())
    possible = [order for order in orders if readings[order].count(None) == fewest]
    if fewest or all(readings[order] == readings[possible[0]] for order in possible):
        return possible[-1] if fewest else possible[0]
    gaps = {order: np.diff(np.unique(np.array(readings[order]))) for order in possible}
    is_monthly = any(len(g) >= 5 and ((g >= 28) & (g <= 31)).all() for g in gaps.values())
    if is_monthly and findings.hints.frequency != "daily":
        raise not_weekly("monthly")
    even = [o for o, g in gaps.items() if len(g) >= 12 and np.isin(g, (1, 6, 7, 8)).mean() > 0.75]
    at = next(
        at for at in range(len(labels.spellings)) if len({readings[o][at] for o in possible}) > 1
    )
    if len(even) == 1:
        findings.warn(
            f"{labels.cite(at)} was read {_ORDER_NAMES[even[0]]}, as only then are the dates "
            "evenly spaced. Set date_order to confirm."
        )
        return even[0]
    meanings = " or ".join(f"{to_date(readings[o][at] or 0)} ({o!r})" for o in possible)
    raise WsaError(
        f"{labels.cite(at)} may be {meanings}, and no other date settles it. Set date_order."
    )


def _report_assumptions(labels: Labels, days: list[int], findings: Findings) -> None:
    # Once the kind of data is on record, these have been seen and accepted.
    report = findings.note if findings.hints.frequency else findings.warn
    for remark, reason in (
        ("serial", "counting days as spreadsheets do, from 1900"),
        ("unix", "counting from 1970 in UTC"),
        ("era", "counting years as in Taiwan or Thailand"),
        ("short year", "guessing the century"),
        ("time", "dropping the time of day and any time zone"),
    ):
        if (at := labels.remarked(remark)) is not None:
            report(f"{labels.cite(at)} was read as {to_date(days[at])}, {reason}.")
