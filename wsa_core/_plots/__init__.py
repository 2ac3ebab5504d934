"""Figures. Importing this package loads matplotlib, so callers import it late."""
