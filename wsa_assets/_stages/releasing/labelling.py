"""The labels that a vintage is released with."""

from wsa_assets._settings import Settings
from wsa_assets._store import (
    Ledger,
    Vintage,
    Writer,
    names_of,
    read_labels,
    todays_labels,
    write_labels,
)


def with_labels(store: Writer, ledger: Ledger, settings: Settings, vintage: int) -> Ledger:
    """Give a vintage today's labels, in place of any that it had.

    A faulty code is left out, or the vintage could never be written as it was released.
    """
    labels = todays_labels(store, settings, vintage)
    if labels.series:
        labels = labels.without("code", labels.faulty_codes(names_of(store, vintage)))
    return ledger.with_files(write_labels(store.parts, vintage, labels))


def relabelled(store: Writer, ledger: Ledger, settings: Settings, row: Vintage) -> Ledger:
    """Bring the labels of an unchanged vintage up to date, unless it went out with others."""
    if row.is_out and read_labels(store.parts, row.vintage):
        return ledger
    return with_labels(store, ledger, settings, row.vintage)
