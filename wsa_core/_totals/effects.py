"""The effects of an indirect total, which are those of its parts added up."""

from collections.abc import Mapping

from wsa_core._engine.components import Components
from wsa_core._engine.effects import Effects, amount_per_log
from wsa_core._timeline import Timeline
from wsa_core._totals.definition import Total


def summed_effects(
    total: Total,
    parts: Mapping[str, tuple[Effects, Components]],
    timeline: Timeline,
    components: Components,
    log: bool,
) -> Effects:
    """Add up the parts' effects as amounts, term by term, and return them in the total's kind."""
    weighted = []
    for name, weight in total.terms:
        effects, of_part = parts[name]
        amounts = effects.as_kind(False, amount_per_log(of_part, effects.log))
        weighted.append(amounts.on(timeline).times(weight, log=False))
    summed = Effects.sum_of(weighted, timeline, log=False)
    return summed.as_kind(log, amount_per_log(components, log)).completed(components)
