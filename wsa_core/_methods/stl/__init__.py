"""STL, with the conventions of JDemetra+."""

from wsa_core._methods.stl.method import STL

__all__ = ["STL"]
