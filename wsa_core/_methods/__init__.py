"""The table of methods."""

from wsa_core._errors import require_choice
from wsa_core._methods.amb import AMB
from wsa_core._methods.base import Method
from wsa_core._methods.canonical import Canonical
from wsa_core._methods.dwr import DWR
from wsa_core._methods.movereg import MoveReg
from wsa_core._methods.stl import STL
from wsa_core._methods.x11 import X11

METHODS: dict[str, type[Method]] = {
    method.name: method for method in (DWR, MoveReg, X11, AMB, STL, Canonical)
}


def resolve_method(method: str | Method) -> Method:
    """The settings object for a method's name, or the object itself."""
    if isinstance(method, Method):
        return method
    require_choice("method", method, METHODS)
    return METHODS[method]()
