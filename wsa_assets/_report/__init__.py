"""The HTML report: one file that needs no network. `docs/report.md` describes it."""

from wsa_assets._report.from_fits import write_fits_report
from wsa_assets._report.from_store import write_report
from wsa_assets._report.page import check_report_path

__all__ = ["check_report_path", "write_fits_report", "write_report"]
