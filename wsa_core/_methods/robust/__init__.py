"""A state-space method that finds shocks and turbulent stretches, and learns little from them."""

from wsa_core._methods.robust.method import Robust

__all__ = ["Robust"]
