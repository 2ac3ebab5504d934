"""The table of stages. `wsa refresh` runs it from the top, and Dagster's assets are built of it."""

from wsa_assets._stages import fingerprints
from wsa_assets._stages.computing import calendars, final, outliers, trends
from wsa_assets._stages.work import StageDef
from wsa_assets._store import Stage

STEPS = {
    Stage.CALENDAR: StageDef(
        description="Holiday, working-day and the user's own regressors, through the weeks to "
        "project.",
        fingerprints=fingerprints.of_calendars,
        current=calendars.built_as_requested,
        run=calendars.run,
    ),
    Stage.TREND: StageDef(
        description="The choice of levels or logs, and a first trend to measure the seasons "
        "against.",
        fingerprints=fingerprints.of_trends,
        run=trends.run,
        figures="trends",
    ),
    Stage.OUTLIERS: StageDef(
        description="Weeks treated as one-off shocks, with the size of each.",
        parents=(Stage.TREND, Stage.CALENDAR),
        fingerprints=fingerprints.of_outliers,
        run=outliers.run,
    ),
    Stage.FINAL: StageDef(
        description="The adjusted series and its components, as published. It is materialized "
        "when another vintage becomes the current one.",
        parents=(Stage.OUTLIERS, Stage.CALENDAR),
        fingerprints=fingerprints.of_finals,
        run=final.run,
        figures="components",
    ),
    # The rest are made with the final adjustment, while its figures are in memory.
    Stage.REVISIONS: StageDef(
        description="How the vintage moved each past week, and why.",
        parents=(Stage.FINAL,),
        fingerprints=fingerprints.as_finals,
        made_with=Stage.FINAL,
        figures="revisions",
    ),
    Stage.DELIVERY: StageDef(fingerprints=fingerprints.as_finals, made_with=Stage.FINAL),
    Stage.TOTALS: StageDef(fingerprints=fingerprints.of_totals, made_with=Stage.FINAL),
}
