"""Canonical components, estimated jointly for related series: McElroy and Monsell (2017)."""

from wsa_core._methods.canonical.method import Canonical

__all__ = ["Canonical"]
