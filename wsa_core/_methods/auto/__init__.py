"""The method that chooses for itself: see `docs/auto.md`."""

from wsa_core._methods.auto.method import Auto

__all__ = ["Auto"]
