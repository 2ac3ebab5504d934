"""Answers from one state of a store."""
