"""The patterns that young series take from their panel, at a review or when they first appear."""

from collections.abc import Sequence
from typing import Any

from wsa_assets._stages.plan import Member, Plan, Unit
from wsa_core._engine import Series, Specification, borrow_patterns, wants_to_borrow


def borrowed_choices(plan: Plan, stale: Sequence[Unit]) -> dict[str, dict[str, Any]]:
    """By series. Between reviews the pattern is held, so a lender's new week moves no other."""
    choosing = [
        m for unit in stale for m in unit if m.options.spec.method.holds_choices and m.reviewing
    ]
    observed = plan.store.observations.series(member.loaded for member in choosing)
    young = [
        m for m, own in zip(choosing, observed, strict=True) if wants_to_borrow(own, m.options.spec)
    ]
    if not young:
        return {}
    lenders = [member for member in plan.members if not member.total]
    return borrow_patterns(_with_calendars(plan, young), _with_calendars(plan, lenders))


def _with_calendars(plan: Plan, members: Sequence[Member]) -> list[tuple[Series, Specification]]:
    options = {member.options.digest: member.options for member in members}
    specs = {digest: own.with_calendar(plan.settings.folder) for digest, own in options.items()}
    series = plan.store.observations.series(member.loaded for member in members)
    return [(own, specs[m.options.digest]) for own, m in zip(series, members, strict=True)]
