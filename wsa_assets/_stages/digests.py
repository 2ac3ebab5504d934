"""Digests of totals and benchmarks, which say whether stored work on them is still current."""

from wsa_assets._hashing import fingerprint
from wsa_assets._store import SUM_MARK
from wsa_core._panel import Tie
from wsa_core._totals import Total

# Raise it when the results of reconciling, benchmarking or summing change.
VERSION = 1


def tie_digest(tie: Tie) -> str:
    """Return a digest of all that the series of a tie must satisfy together."""
    totals = sorted(map(definition_digest, tie.totals))
    return fingerprint(VERSION, *totals, tie.benchmarks.description)


def definition_digest(total: Total) -> str:
    """Return a digest of a total's parts and approach."""
    return fingerprint(VERSION, total.name, total.approach, total.terms, total.zero_outside_span)


def sum_mark(total: Total) -> str:
    """Return how the fingerprint of a loaded series starts, if it sums this total's parts."""
    return f"{SUM_MARK}{fingerprint(total.terms, total.zero_outside_span)}:"
