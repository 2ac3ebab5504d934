"""Sizes far above real use, past which a file is refused rather than left to fill the memory."""

from wsa_core._errors import WsaError

MAX_FILE_BYTES = 2 * 1024**3
MAX_ROWS = 50_000_000
MAX_COLUMNS = 50_000
MAX_SHEET_CELLS = 100_000_000
MAX_SPARSE_CELLS = 2_000_000
MAX_DOCUMENT_BYTES = 100 * 1024**2
MAX_DATE_LABELS = 500_000


def require_at_most(count: int, limit: int, what: str, remedy: str = "Split the file.") -> None:
    if count > limit:
        raise WsaError(f"There are {count:,} {what}, and the limit is {limit:,}. {remedy}")


def require_dense(cells: int, filled: int, remedy: str = "Remove the stray cells.") -> None:
    """Refuse a rectangle that a few cells have made vast, before it is laid out in memory."""
    if cells > max(MAX_SPARSE_CELLS, 20 * filled):
        raise WsaError(
            f"The table spans {cells:,} cells, of which only {filled:,} are in use. {remedy}"
        )
