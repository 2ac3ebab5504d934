"""The locally weighted regression of the US Bureau of Labor Statistics."""

from wsa_core._methods.movereg.method import MoveReg

__all__ = ["MoveReg"]
