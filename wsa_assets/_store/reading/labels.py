"""Which labels a vintage is shown with: today's, or those that it was released with."""

from wsa_assets._settings import Labels, Settings
from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.labels import read_labels
from wsa_assets._store.reading.contents import Contents
from wsa_assets._store.reading.versions import names_of


def labels_of(
    store: Contents, row: Vintage, settings: Settings | None, as_released: bool = False
) -> Labels:
    """Return a vintage's labels.

    The current one has today's, so that a slip in a title can be mended at once, and so has one
    that is not out. Any other has those that it was released with, as has any `as_released`.
    """
    is_past = as_released or (row.is_out and row != store.ledger.current)
    if settings is None or is_past:
        kept = read_labels(store.parts, row.vintage)
        if kept or settings is None:
            return kept
    today = todays_labels(store, settings, row.vintage)
    # A vintage that had no labels can use today's words, but its figures must stay as they were.
    return today.without("decimals") if is_past else today


def todays_labels(store: Contents, settings: Settings, vintage: int) -> Labels:
    """Return the labels that the settings give to the series of a vintage."""
    names = set(names_of(store, vintage))
    return settings.labels(lambda: store.keys().for_each(names)).only(names)
