"""The HTML pages, each one file that needs no network: the report, and a proposed review."""

from wsa_assets._report.from_fits import write_fits_report
from wsa_assets._report.from_store import write_report
from wsa_assets._report.page import SUFFIXES, check_report_path
from wsa_assets._report.proposal import write_proposal_page

__all__ = [
    "SUFFIXES",
    "check_report_path",
    "write_fits_report",
    "write_proposal_page",
    "write_report",
]
