"""The jobs that propose a review and record decisions on it. They materialize no asset."""

import dagster as dg
from pydantic import Field

from wsa_assets._dagster.panel import SCHEDULE_TAG, Panel, as_failure
from wsa_assets._dagster.resource import store_of
from wsa_assets._stages.proposing.wording import standing_lines
from wsa_assets._stages.refresh import Refresh
from wsa_assets._store import ProposedSeries, proposed_series
from wsa_core import WsaError


class ProposalConfig(dg.Config):
    """Decisions on the proposed review."""

    accept: list[str] = Field(default=[], description="The series to accept.")
    keep: list[str] = Field(default=[], description="The series to keep as they are.")
    accept_recommended: bool = Field(
        default=False, description="Accept each undecided series that is marked `accept`."
    )
    note: str = Field(default="", description="Why, for the record.")
    by: str = Field(default="", description="Who decided. By default, the user that runs the step.")


def proposal_jobs(panel: Panel) -> list[dg.JobDefinition]:
    """Return the job that proposes a review, and the one that records decisions."""

    @dg.op(
        name=panel.name("propose_review"), required_resource_keys={panel.store_key}, pool=panel.pool
    )
    def propose_review(context: dg.OpExecutionContext) -> None:
        with as_failure():
            refresh = store_of(panel, context).writer(context)
            by = "the schedule" if SCHEDULE_TAG in context.run.tags else None
            _tell(context, refresh, refresh.propose(by=by))

    @dg.op(
        name=panel.name("record_decisions"),
        required_resource_keys={panel.store_key},
        pool=panel.pool,
    )
    def record_decisions(context: dg.OpExecutionContext, config: ProposalConfig) -> None:
        with as_failure():
            if not (config.accept or config.keep or config.accept_recommended):
                raise WsaError("Set accept, keep or accept_recommended in the run's configuration.")
            refresh = store_of(panel, context).writer(context)
            refresh.decide(**config.model_dump() | {"note": config.note or None})
            _tell(context, refresh, proposed_series(refresh.store, refresh.settings))

    @dg.job(name=panel.name("propose"), executor_def=dg.in_process_executor)
    def _propose() -> None:
        """Store a review as a proposal. Nothing is published, and weekly refreshes go on."""
        propose_review()

    @dg.job(
        name=panel.name("proposal"),
        executor_def=dg.in_process_executor,
        config={"ops": {record_decisions.name: {"config": ProposalConfig().model_dump()}}},
    )
    def _decide() -> None:
        """Accept or keep series of the proposed review."""
        record_decisions()

    return [_propose, _decide]


def _tell(context: dg.OpExecutionContext, refresh: Refresh, proposed: list[ProposedSeries]) -> None:
    text = " ".join(standing_lines(refresh.store.ledger, proposed))
    context.log.info(text)
    context.add_output_metadata({"proposal": text})
