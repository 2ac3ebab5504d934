"""The canonical decomposition of the fractional airline model."""

from wsa_core._methods.amb.method import AMB

__all__ = ["AMB"]
