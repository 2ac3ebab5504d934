from .database import Database as Database
from .explaining.gathering import story_of as story_of
from .explaining.story import FigureStory as FigureStory
from .explaining.wording import (
    model_facts as model_facts,
    release_facts as release_facts,
)
from .ledger.clock import (
    in_utc as in_utc,
    login as login,
    now as now,
    parse_time as parse_time,
    time_text as time_text,
)
from .ledger.ledger import Ledger as Ledger, draft_id as draft_id
from .ledger.lifecycle import PROPOSAL_ACTIONS as PROPOSAL_ACTIONS, Action as Action, State as State
from .ledger.rows import (
    LoadEntry as LoadEntry,
    LogEntry as LogEntry,
    Proposal as Proposal,
    Rename as Rename,
    StoredOptions as StoredOptions,
    Verdict as Verdict,
    Vintage as Vintage,
)
from .ledger.tables import ledger_table as ledger_table, log_table as log_table
from .loads import (
    panel_digest as panel_digest,
    with_load as with_load,
    without_later_deliveries as without_later_deliveries,
)
from .opening import FollowedStore as FollowedStore, opened as opened
from .parts.benchmarks import (
    read_benchmarks as read_benchmarks,
    write_benchmarks as write_benchmarks,
)
from .parts.calendars import (
    calendar_rows as calendar_rows,
    joined_digests as joined_digests,
    split_digests as split_digests,
)
from .parts.figures import (
    components_row as components_row,
    continues as continues,
    new_weeks_row as new_weeks_row,
    outliers_frame as outliers_frame,
    read_adjusted as read_adjusted,
    read_estimates as read_estimates,
    read_revision_shares as read_revision_shares,
    read_trends as read_trends,
    revisions_row as revisions_row,
    weeks_row as weeks_row,
)
from .parts.files import (
    CarriedParts as CarriedParts,
    Damaged as Damaged,
    PartFile as PartFile,
    Parts as Parts,
    Row as Row,
    new_part as new_part,
)
from .parts.histories import with_history as with_history
from .parts.indexes import result_index as result_index, step_index as step_index
from .parts.inputs import read_input as read_input, with_inputs as with_inputs
from .parts.keys import keys_for_vintage as keys_for_vintage, write_keys as write_keys
from .parts.labels import read_labels as read_labels, write_labels as write_labels
from .parts.manifests import read_manifest as read_manifest, read_results as read_results
from .parts.observations import on_its_days as on_its_days, series_digest as series_digest
from .parts.proposals import (
    PROPOSALS as PROPOSALS,
    About as About,
    ProposedFigures as ProposedFigures,
    ProposedSeries as ProposedSeries,
    proposal_row as proposal_row,
    proposed_estimates as proposed_estimates,
    proposed_figures as proposed_figures,
    proposed_rows as proposed_rows,
    review_key as review_key,
)
from .parts.records import (
    NO_CALENDAR as NO_CALENDAR,
    SUM_MARK as SUM_MARK,
    CalendarRecord as CalendarRecord,
    FailureRecord as FailureRecord,
    Finding as Finding,
    GradeRecord as GradeRecord,
    Loaded as Loaded,
    Manifest as Manifest,
    PartRevision as PartRevision,
    Result as Result,
    SearchRecord as SearchRecord,
    Stage as Stage,
    Step as Step,
    Term as Term,
    TotalRecord as TotalRecord,
    TrendRecord as TrendRecord,
    fingerprint_of as fingerprint_of,
    fresh_steps as fresh_steps,
    in_batches as in_batches,
    record_text as record_text,
)
from .parts.specs import (
    options_of_json as options_of_json,
    settings_of_json as settings_of_json,
    spec_of_settings as spec_of_settings,
    stored_spec as stored_spec,
)
from .parts.work import WorkLog as WorkLog
from .reading.choosing import (
    AsOf as AsOf,
    chosen_vintage as chosen_vintage,
    day_of as day_of,
    require_series as require_series,
    require_whole as require_whole,
    resolve_vintage as resolve_vintage,
    result_of as result_of,
    results_of as results_of,
)
from .reading.contents import Contents as Contents, Snapshot as Snapshot
from .reading.effects import each_effects as each_effects
from .reading.factors import Caveats as Caveats
from .reading.forecasts import forecasts_within_reach as forecasts_within_reach
from .reading.labels import labels_of as labels_of, todays_labels as todays_labels
from .reading.news import (
    Corrections as Corrections,
    corrections as corrections,
    outlier_news as outlier_news,
)
from .reading.notices import method_warnings as method_warnings, new_warnings as new_warnings
from .reading.panel_revisions import (
    MOST_VINTAGES as MOST_VINTAGES,
    PanelRevisions as PanelRevisions,
    panel_revisions as panel_revisions,
    releases_of as releases_of,
    revisions_by_vintage as revisions_by_vintage,
)
from .reading.printed import (
    Printed as Printed,
    each_as_released as each_as_released,
    former_names as former_names,
    printed_earlier as printed_earlier,
    printed_figures as printed_figures,
)
from .reading.proposals import (
    named_series as named_series,
    proposal_table as proposal_table,
    proposed_series as proposed_series,
    required_proposal as required_proposal,
    status_of as status_of,
)
from .reading.quality import grade_of as grade_of, quality_table as quality_table
from .reading.reader import Store as Store
from .reading.release_table import release_table as release_table
from .reading.stories import withdrawal_notes as withdrawal_notes
from .reading.summaries import headlines as headlines, notable_revisions as notable_revisions
from .reading.unusual import unusual_table as unusual_table
from .reading.versions import Version as Version, names_of as names_of, versions_of as versions_of
from .upkeep.backup import back_up as back_up
from .upkeep.export import update_export as update_export
from .upkeep.integrity import verify as verify
from .upkeep.retention import KEPT_WEEKS as KEPT_WEEKS, with_retention as with_retention
from .writer import Writer as Writer
