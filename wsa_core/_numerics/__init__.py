"""Numerical building blocks that methods share."""
