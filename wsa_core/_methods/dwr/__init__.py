"""Discount-weighted regression: Ginker (2024), as in the R package boiwsa."""

from wsa_core._methods.dwr.method import DWR

__all__ = ["DWR"]
