"""From estimates to the figures that are published, and then checked."""

from collections.abc import Mapping
from dataclasses import replace

from wsa_core._arrays import Bools
from wsa_core._engine.components import COMPONENTS
from wsa_core._engine.fitting import Fitter
from wsa_core._engine.preparation import learnt_weeks
from wsa_core._panel import cautions
from wsa_core._panel.members import Member
from wsa_core._panel.units import Tie
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.headline import headline_of
from wsa_core._revisions.policies import freeze
from wsa_core._revisions.size import typical_change


def settle(
    estimates: Mapping[str, Estimate],
    members: Mapping[str, Member],
    tie: Tie | None = None,
    fitter: Fitter | None = None,
) -> dict[str, Estimate]:
    """Turn the estimates of one unit into results. No figure changes after this.

    An estimate may come of a new fit, of old factors or of a sum. Its frozen weeks get their
    published figures back, and its open weeks are reconciled and benchmarked. Only then do the
    cautions run, and is the result summed up for a store.
    """
    settled = _balanced(estimates, members, tie) if tie else _frozen(estimates, members)
    for name, estimate in settled.items():
        member = members[name]
        if member.figures_only:
            continue
        usable = learnt_weeks(member.series, member.spec_behind(estimate.record))
        settled[name] = _with_cautions(estimate, member, usable, tie)
        if member.continuity:
            settled[name] = _with_summary(settled[name], member, usable, fitter or Fitter())
    return settled


def _frozen(
    estimates: Mapping[str, Estimate], members: Mapping[str, Member]
) -> dict[str, Estimate]:
    """Give each new fit its published figures in the weeks before its revision window."""
    frozen = dict(estimates)
    for name, estimate in estimates.items():
        published = members[name].published
        if published and not estimate.record.keeps_factors:
            frozen[name] = freeze(estimate, published)
    return frozen


def _balanced(
    estimates: Mapping[str, Estimate], members: Mapping[str, Member], tie: Tie
) -> dict[str, Estimate]:
    """Reconcile and benchmark around the frozen weeks, and note where that fell short."""
    # It needs SciPy's sparse matrices, which a plain adjustment should not wait for.
    from wsa_core._totals.vintages import balance_open_weeks

    raw = {name: member.series for name, member in members.items() if member.series.timeline.length}
    published = {name: member.published for name, member in members.items() if member.published}
    balance = balance_open_weeks(estimates, published, tie.totals, raw, tie.benchmarks)
    for name, estimate in balance.series.items():
        unmet, continuity = balance.notices.get(name, []), members[name].continuity
        record = replace(
            estimate.record.with_notices([*estimate.record.coded_notices(), *unmet]),
            unbalanced=unmet,
            balanced_by=continuity.provenance.balanced_by if continuity else None,
        )
        balance.series[name] = replace(estimate, record=record)
    return balance.series


def _with_cautions(estimate: Estimate, member: Member, usable: Bools, tie: Tie | None) -> Estimate:
    """Add a notice for each way in which the figures are about to mislead."""
    notices = estimate.record.coded_notices()
    if member.is_summed:  # If its level is off, so is that of a part, which says so.
        found = [cautions.negative_figures(estimate, None)]
    else:
        method = member.spec_behind(estimate.record).method
        found = [cautions.constant_series(estimate), cautions.negative_figures(estimate, method)]
        # Benchmarks set the level on purpose, and a regressor that is not centred explains it.
        is_benchmarked = tie and (tie.benchmarks.given or tie.benchmarks.names(member.name))
        if not (is_benchmarked or any(each.code == "regressor_not_centred" for each in notices)):
            found.append(cautions.level_off(estimate, usable, method))
    if not any(found):
        return estimate
    return replace(estimate, record=estimate.record.with_notices([*notices, *filter(None, found)]))


def _with_summary(estimate: Estimate, member: Member, usable: Bools, fitter: Fitter) -> Estimate:
    """Fill in the part of the record that follows from the figures, and from the last ones."""
    from wsa_core._diagnostics.seasonality import finding, residual_p_values, significant
    from wsa_core._panel.quality import can_keep_tests, measured

    timeline, components, log = estimate.timeline, estimate.components, estimate.log
    p_values = residual_p_values(timeline, components, usable, log)
    continuity, previous = member.continuity, member.previous
    assert continuity
    # A review leaves the earlier indicators behind, but old factors have brought their own along.
    earlier = estimate.record.indicators
    if continuity.basis and (continuity.accepted or not estimate.record.reviewed):
        earlier = earlier or continuity.basis.record.indicators
    indicators = measured(
        estimate,
        member.spec_behind(estimate.record),
        member.columns or (),
        earlier=earlier,
        fitter=fitter if continuity.measures_stability else None,
        p_values=p_values,
        keeps_tests=can_keep_tests(member.name, estimate, previous),
    )
    record = replace(
        estimate.record,
        seasonality=finding(p_values),
        cycles_left=significant(p_values),
        indicators=indicators,
        rows=timeline.length,
        extras=[name for name in components if name not in COMPONENTS],
        projected=len(estimate.projection["seasonal"]),
        typical_change=typical_change(components["adjusted"], timeline, log),
        headline=headline_of(components, timeline, log, previous.headline if previous else None),
    )
    return replace(estimate, record=record)
