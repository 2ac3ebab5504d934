from .details import details_of as details_of, vintage_label as vintage_label
from .from_fits import write_fits_report as write_fits_report
from .from_store import (
    contents_of as contents_of,
    findings_of as findings_of,
    origin_of as origin_of,
    waiting_notes as waiting_notes,
    write_report as write_report,
)
from .page import (
    SUFFIXES as SUFFIXES,
    check_report_path as check_report_path,
    environment as environment,
)
from .proposal import (
    proposal_list as proposal_list,
    proposal_sections as proposal_sections,
    write_proposal_page as write_proposal_page,
)
from .release import (
    Release as Release,
    attention_in_words as attention_in_words,
    exact_decimals as exact_decimals,
    unusual_values as unusual_values,
)
from .sections import CAUSES as CAUSES, section_of as section_of
from .tables import (
    SERIES as SERIES,
    Column as Column,
    Table as Table,
    label_columns as label_columns,
    shared_decimals as shared_decimals,
    with_links as with_links,
)
