"""Judging an adjustment from its components alone, so that every method is judged alike."""

from wsa_core._diagnostics.seasonality import residual_seasonality

__all__ = ["residual_seasonality"]
